//! Computes how long the scout helicopter takes to fly a tour of pictures while keeping away from the waiting rover,
//! and finds the quickest order (Sasaki et al. 2020, Eq. 30 and 33).

use std::f64::consts::{FRAC_PI_6, PI};

use viewcast_core::wrap_angle;

use super::Flight;
use crate::{
    geometry::{bearing, distance},
    scout::{Picture, ScoutSettings},
};

/// A tour of up to this many pictures is ordered exactly. A longer one is ordered by 2-opt.
const MAX_EXACT_STOPS: usize = 6;

/// Where the copter may fly, and for how long.
pub(in crate::scout) struct Airspace {
    pub take_off: [f64; 3],
    pub landing: [f64; 3],
    /// Where the rover waits.
    pub rover: [f64; 2],
    /// The distance that the copter keeps from the rover, seen from above.
    margin: f64,
    speed: f64,
    /// The seconds of hovering for each picture.
    hover: f64,
    /// The maximum duration of the flight, in seconds.
    budget: f64,
}

impl Airspace {
    pub fn new([take_off, landing]: [[f64; 3]; 2], rover: [f64; 2], settings: &ScoutSettings) -> Self {
        let ScoutSettings { margin, speed, hover, flight_time: budget, .. } = *settings;
        Self { take_off, landing, rover, margin, speed, hover, budget }
    }

    /// Whether a position keeps the margin from the rover.
    pub fn is_clear(&self, [x, y, _]: [f64; 3]) -> bool {
        distance([x, y], self.rover) >= self.margin
    }

    /// The seconds that it takes to fly to the pictures in this order.
    pub fn time(&self, pictures: &[Picture]) -> f64 {
        let stops = self.stops(pictures);
        stops.array_windows().map(|&[from, to]| self.leg_time(from, to)).sum::<f64>()
            + self.hover * pictures.len() as f64
    }

    /// Whether the flight is within the time budget.
    pub fn fits(&self, pictures: &[Picture]) -> bool {
        self.time(pictures) <= self.budget
    }

    /// Returns the tour with one more picture, if that can be flown.
    pub fn try_insert(&self, pictures: &[Picture], extra: Picture) -> Option<Vec<Picture>> {
        if !self.is_clear(extra.position()) {
            return None;
        }

        let mut tour = pictures.to_vec();
        tour.insert(self.cheapest_insertion(pictures, extra).0, extra);
        if !self.fits(&tour) && (3..=MAX_EXACT_STOPS).contains(&tour.len()) {
            tour = self.reorder(tour);
        }
        self.fits(&tour).then_some(tour)
    }

    /// The index at which one more picture adds least time to a tour, and the seconds that it adds.
    pub fn cheapest_insertion(&self, pictures: &[Picture], extra: Picture) -> (usize, f64) {
        let stops = self.stops(pictures);
        let position = extra.position();
        let detour = |&[from, to]: &[_; 2]| {
            self.leg_time(from, position) + self.leg_time(position, to) - self.leg_time(from, to) + self.hover
        };
        stops.array_windows().map(detour).enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }

    /// Reorders the pictures to shorten the flight. The result never takes longer than the given order.
    pub fn reorder(&self, pictures: Vec<Picture>) -> Vec<Picture> {
        let stops = self.stops(&pictures);
        let times: Vec<Vec<f64>> =
            stops.iter().map(|&from| stops.iter().map(|&to| self.leg_time(from, to)).collect()).collect();
        let order = if pictures.len() <= MAX_EXACT_STOPS { held_karp(&times) } else { two_opt(&times) };
        order.into_iter().map(|stop| pictures[stop - 1]).collect()
    }

    /// The flight through these pictures, reordered, with waypoints that go round the rover.
    pub fn flight(&self, pictures: Vec<Picture>) -> Flight {
        let pictures = self.reorder(pictures);

        let mut waypoints = vec![self.take_off];
        for &[from, to] in self.stops(&pictures).array_windows() {
            let (corners, length) = self.detour(from, to);
            let mut last = [from[0], from[1]];
            let mut flown = 0.0;
            for corner in corners {
                flown += distance(last, corner);
                last = corner;
                waypoints.push([corner[0], corner[1], from[2] + (to[2] - from[2]) * flown / length]);
            }
            waypoints.push(to);
        }
        Flight { duration: self.time(&pictures), pictures, waypoints }
    }

    fn stops(&self, pictures: &[Picture]) -> Vec<[f64; 3]> {
        [self.take_off].into_iter().chain(pictures.iter().map(Picture::position)).chain([self.landing]).collect()
    }

    /// The seconds from one stop to the next. The copter climbs at a constant rate between them.
    fn leg_time(&self, from: [f64; 3], to: [f64; 3]) -> f64 {
        (self.detour(from, to).1.powi(2) + (to[2] - from[2]).powi(2)).sqrt() / self.speed
    }

    /// The corners of the shorter way round the rover, if it lies between two stops, and that way's length over the
    /// ground.
    fn detour(&self, from: [f64; 3], to: [f64; 3]) -> (Vec<[f64; 2]>, f64) {
        let ends = [from, to].map(|[x, y, _]| [x, y]);
        let straight = distance(ends[0], ends[1]);
        let ranges = ends.map(|end| distance(end, self.rover));
        if ranges[0] + ranges[1] > straight + 2.0 * self.margin {
            return (Vec::new(), straight);
        }

        let bearings = ends.map(|end| bearing(self.rover, end));
        let angle = wrap_angle(bearings[1] - bearings[0]);
        let tangents = ranges.map(|range| (self.margin / range).min(1.0).acos());
        let arc = (angle.abs() - tangents[0] - tangents[1]).min(PI);
        if arc <= 0.0 || self.margin == 0.0 {
            return (Vec::new(), straight);
        }

        // The arc between the two tangents is flown as a polygon that lies just outside it.
        let sides = (arc / FRAC_PI_6).ceil();
        let corner = |index: usize| {
            let bearing = bearings[0] + (tangents[0] + (index as f64 + 0.5) * arc / sides).copysign(angle);
            let (north, east) = bearing.sin_cos();
            let radius = self.margin / (0.5 * arc / sides).cos();
            [self.rover[0] + radius * east, self.rover[1] + radius * north]
        };
        let length = self.margin * (tangents[0].tan() + tangents[1].tan() + 2.0 * sides * (0.5 * arc / sides).tan());
        ((0..sides as usize).map(corner).collect(), length)
    }
}

/// The best order of the stops between the first and the last, by the Held-Karp algorithm. `times[from][to]` is the
/// time between two stops.
fn held_karp(times: &[Vec<f64>]) -> Vec<usize> {
    let count = times.len() - 2;
    let bit = |stop: usize| 1 << (stop - 1);

    // `best[set][to]` is the minimum time to visit a set of stops and then reach `to`, and the stop just before `to`.
    let mut best = vec![[(f64::INFINITY, 0); MAX_EXACT_STOPS + 2]; 1 << count];
    for set in 0..best.len() {
        for to in 1..times.len() {
            let members = (1..=count).filter(|&stop| set & bit(stop) != 0);
            let options = members.map(|stop| (best[set ^ bit(stop)][stop].0 + times[stop][to], stop));
            best[set][to] = options.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((times[0][to], 0));
        }
    }

    let mut order = vec![0; count];
    let mut set = best.len() - 1;
    let mut stop = count + 1;
    for slot in order.iter_mut().rev() {
        stop = best[set][stop].1;
        *slot = stop;
        set ^= bit(stop);
    }
    order
}

/// Orders the stops between the first and the last by 2-opt, which reverses parts of the tour for as long as that
/// shortens it.
fn two_opt(times: &[Vec<f64>]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..times.len()).collect();
    let end = times.len() - 1;

    let mut has_improved = true;
    while has_improved {
        has_improved = false;
        for first in 1..end {
            for last in first + 1..end {
                let old_time = times[order[first - 1]][order[first]] + times[order[last]][order[last + 1]];
                let new_time = times[order[first - 1]][order[last]] + times[order[first]][order[last + 1]];
                if new_time < (1.0 - 1e-9) * old_time {
                    order[first..=last].reverse();
                    has_improved = true;
                }
            }
        }
    }
    order[1..end].into()
}
