//! Defines two records that the results of several simulations share: a rover's estimated and true position, and the
//! median and maximum of a list of durations.

use serde::Serialize;
use viewcast_core::Pose;

use super::columns::rows;

rows! {
    /// The rover's position at one time: its own estimate, and the truth.
    #[derive(Clone, Copy, Serialize)]
    pub struct PlaceRow {
        pub t_s: f64,
        pub x_m: f64,
        pub y_m: f64,
        pub true_x_m: f64,
        pub true_y_m: f64,
    }
}

impl PlaceRow {
    pub fn new(t_s: f64, reckoned: Pose, truth: Pose) -> Self {
        Self { t_s, x_m: reckoned.x, y_m: reckoned.y, true_x_m: truth.x, true_y_m: truth.y }
    }

    pub fn reckoned(&self) -> [f64; 2] {
        [self.x_m, self.y_m]
    }

    pub fn truth(&self) -> [f64; 2] {
        [self.true_x_m, self.true_y_m]
    }

    /// The distance between the estimate and the truth, in metres.
    pub fn drift(&self) -> f64 {
        (self.x_m - self.true_x_m).hypot(self.y_m - self.true_y_m)
    }
}

/// Statistics of a list of durations.
#[derive(Serialize)]
pub struct Seconds {
    pub median: f64,
    pub longest: f64,
}

impl Seconds {
    pub fn of(all: &mut [f64]) -> Option<Self> {
        all.sort_by(f64::total_cmp);
        Some(Self { longest: *all.last()?, median: all[all.len() / 2] })
    }
}
