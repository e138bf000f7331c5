//! How long paths take, and how to make one fit its time.

use viewcast_core::{InvalidInput, shorter_way};

use super::{Corridor, corridor::Place};
use crate::geometry::{bearing, distance, lerp};

/// How fast a rover gets on, with its stops for spectra counted in.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pace {
    /// Metres a second.
    pub speed: f64,
    /// Radians a second on the spot.
    pub turn_rate: f64,
}

impl Pace {
    /// From its fields.
    pub fn new(speed: f64, turn_rate: f64) -> Self {
        Self { speed, turn_rate }
    }

    pub(super) fn validate(&self) -> Result<(), InvalidInput> {
        InvalidInput::check("speed", self.speed, 1e-6..=1e3)?;
        InvalidInput::check("turn_rate", self.turn_rate, 1e-6..=f64::INFINITY)
    }

    /// The seconds that a path takes. Without a heading, the first turn is free.
    pub(super) fn time(&self, mut heading: Option<f64>, path: &[Place]) -> f64 {
        let legs = path.windows(2).filter(|leg| leg[0] != leg[1]).map(|leg| {
            let bearing = bearing(leg[0], leg[1]);
            let turn = heading.replace(bearing).map_or(0.0, |from| shorter_way(bearing - from).abs());
            distance(leg[0], leg[1]) / self.speed + turn / self.turn_rate
        });
        legs.sum()
    }
}

/// The stretch of the corridor that one plan covers, and the time that it may take.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub corridor: Corridor,
    pub pace: Pace,
    pub from: Place,
    /// From the corridor's direction.
    pub heading: f64,
    pub to: Place,
    pub budget: f64,
}

impl Stretch {
    pub fn straight(&self) -> Vec<Place> {
        vec![self.from, self.to]
    }

    pub fn time(&self, path: &[Place]) -> f64 {
        self.pace.time(Some(self.heading), path)
    }

    pub fn fits(&self, path: &[Place]) -> bool {
        self.time(path) <= self.budget
    }

    /// The path through `waypoints`, put in order and into the corridor, and drawn towards the straight one until it
    /// fits the budget.
    pub fn through(&self, waypoints: &[Place]) -> Vec<Place> {
        let span = self.to[0] - self.from[0];
        if span <= 0.0 {
            return self.straight();
        }
        let confined = |&[along, left]: &Place| self.corridor.confine([along.clamp(self.from[0], self.to[0]), left]);
        let mut waypoints: Vec<Place> = waypoints.iter().map(confined).collect();
        waypoints.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let scaled = |share: f64| -> Vec<Place> {
            let drawn = |&place: &Place| lerp(lerp(self.from, self.to, (place[0] - self.from[0]) / span), place, share);
            [self.from].into_iter().chain(waypoints.iter().map(drawn)).chain([self.to]).collect()
        };
        // Time is convex in the share, or nearly, so a chord's crossing fits and is close.
        let mut low = 0.0;
        let mut fitting = self.straight();
        let whole = scaled(1.0);
        let mut least = self.time(&fitting);
        let mut most = self.time(&whole);
        let mut high = 1.0;
        if most <= self.budget {
            return whole;
        }
        for _ in 0..24 {
            if self.budget - least <= 1e-3 * self.budget {
                break;
            }
            let share = low + (high - low) * ((0.9995 * self.budget - least) / (most - least)).clamp(0.05, 0.98);
            let path = scaled(share);
            let time = self.time(&path);
            if time <= self.budget {
                low = share;
                least = time;
                fitting = path;
            } else {
                high = share;
                most = time;
            }
        }
        fitting
    }
}
