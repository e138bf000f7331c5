//! A segment is the stretch of the surveyed rectangle (the corridor) that one plan covers, with its time budget. This
//! file also narrows a path until it can be driven within that budget.

use super::{Corridor, Pace, corridor::CorridorPoint};
use crate::geometry::lerp;

const MAX_FIT_ITERATIONS: usize = 24;

#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub corridor: Corridor,
    pub pace: Pace,
    pub from: CorridorPoint,
    /// The rover's heading at `from`, relative to the corridor's direction.
    pub heading: f64,
    pub to: CorridorPoint,
    /// The seconds that a path may take.
    pub budget: f64,
}

impl Segment {
    pub fn straight(&self) -> Vec<CorridorPoint> {
        vec![self.from, self.to]
    }

    pub fn duration(&self, path: &[CorridorPoint]) -> f64 {
        self.pace.duration(Some(self.heading), path)
    }

    pub fn fits(&self, path: &[CorridorPoint]) -> bool {
        self.duration(path) <= self.budget
    }

    /// Makes a path through `waypoints`. They are sorted, clamped to the corridor, and pulled towards the straight path
    /// until it fits the budget.
    pub fn through(&self, waypoints: &[CorridorPoint]) -> Vec<CorridorPoint> {
        if self.to[0] <= self.from[0] {
            return self.straight();
        }
        let clamp = |&[along, left]: &CorridorPoint| self.corridor.clamp([along.clamp(self.from[0], self.to[0]), left]);
        let mut waypoints: Vec<_> = waypoints.iter().map(clamp).collect();
        waypoints.sort_by(|a, b| a[0].total_cmp(&b[0]));

        let widest = self.scaled(&waypoints, 1.0);
        let mut high = 1.0;
        let mut high_duration = self.duration(&widest);
        if high_duration <= self.budget {
            return widest;
        }

        // This is the method of false position. The duration is nearly convex in the scale, so each guess tends to fit.
        let mut best = self.straight();
        let mut low = 0.0;
        let mut low_duration = self.duration(&best);
        for _ in 0..MAX_FIT_ITERATIONS {
            if self.budget - low_duration <= 1e-3 * self.budget {
                break;
            }
            let fraction = (0.9995 * self.budget - low_duration) / (high_duration - low_duration);
            let scale = low + (high - low) * fraction.clamp(0.05, 0.98);
            let path = self.scaled(&waypoints, scale);
            let duration = self.duration(&path);
            if duration <= self.budget {
                low = scale;
                low_duration = duration;
                best = path;
            } else {
                high = scale;
                high_duration = duration;
            }
        }
        best
    }

    /// The path through `waypoints`, with their offsets from the straight path multiplied by `scale`.
    fn scaled(&self, waypoints: &[CorridorPoint], scale: f64) -> Vec<CorridorPoint> {
        let scaled = waypoints.iter().map(|&point| {
            let on_straight = lerp(self.from, self.to, (point[0] - self.from[0]) / (self.to[0] - self.from[0]));
            lerp(on_straight, point, scale)
        });
        [self.from].into_iter().chain(scaled).chain([self.to]).collect()
    }
}
