//! Tells from a run of readings whether a move has ended, or has been stopped short.

use std::time::{Duration, Instant};

use super::axes::Status;

/// An axis that stands still for this long, away from its goal, has stalled.
const STALL: Duration = Duration::from_secs(1);
/// An axis that stays within this share of its tolerance stands still.
const JITTER: f64 = 0.2;

pub(super) enum Motion {
    UnderWay,
    Settled,
    Stalled,
}

pub(super) struct Settling {
    goal: [f64; 2],
    tolerances: [f64; 2],
    needed: Duration,
    /// Where each axis has stood, and since when.
    rests: [Option<(f64, Instant)>; 2],
}

impl Settling {
    pub fn new(goal: [f64; 2], tolerances: [f64; 2], needed: Duration) -> Self {
        Self { goal, tolerances, needed, rests: [None; 2] }
    }

    pub fn note(&mut self, status: Status, now: Instant) -> Motion {
        let [pan, tilt] = [0, 1].map(|axis| {
            let (angle, tolerance) = (status.angles[axis], self.tolerances[axis]);
            self.rests[axis].take_if(|(rest, _)| (angle - *rest).abs() > JITTER * tolerance);
            let still = now - self.rests[axis].get_or_insert((angle, now)).1;
            match (angle - self.goal[axis]).abs() <= tolerance {
                // Two readings at least, so that one damaged reply cannot end a move.
                true if still >= self.needed && !still.is_zero() => Motion::Settled,
                false if still >= STALL => Motion::Stalled,
                _ => Motion::UnderWay,
            }
        });
        match (pan, tilt) {
            (Motion::Stalled, _) | (_, Motion::Stalled) => Motion::Stalled,
            (Motion::Settled, Motion::Settled) if !status.is_moving => Motion::Settled,
            _ => Motion::UnderWay,
        }
    }
}
