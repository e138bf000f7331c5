//! Tells from a run of readings whether a move has ended, or has been stopped short.

use std::time::{Duration, Instant};

use super::axes::Status;

/// An axis that stands still for this long, away from its goal, has stalled.
const STALL: Duration = Duration::from_secs(1);
/// An axis that stays within half of its tolerance, and within this, stands still.
const JITTER: f64 = 0.4f64.to_radians();
/// One that shakes by more, as on a moving base, has settled once it has kept near its goal for this much longer.
const SHAKING: Duration = Duration::from_millis(400);

pub(super) enum Motion {
    UnderWay,
    Settled,
    Stalled(usize),
}

pub(super) struct Settling {
    goal: [f64; 2],
    tolerances: [f64; 2],
    needed: Duration,
    /// Where each axis has stood, and since when.
    rests: [Option<(f64, Instant)>; 2],
    near_since: [Option<Instant>; 2],
}

impl Settling {
    pub fn new(goal: [f64; 2], tolerances: [f64; 2], needed: Duration) -> Self {
        Self { goal, tolerances, needed, rests: [None; 2], near_since: [None; 2] }
    }

    pub fn note(&mut self, status: Status, now: Instant) -> Motion {
        let [pan, tilt] = [0, 1].map(|axis| {
            let angle = status.angles[axis];
            let tolerance = self.tolerances[axis];
            self.rests[axis].take_if(|(rest, _)| (angle - *rest).abs() > JITTER.min(tolerance / 2.0));
            let still = now - self.rests[axis].get_or_insert((angle, now)).1;
            let is_near = (angle - self.goal[axis]).abs() <= tolerance;
            self.near_since[axis] = is_near.then(|| self.near_since[axis].unwrap_or(now));
            match self.near_since[axis].map(|since| now - since) {
                // Two readings at least, so that one damaged reply cannot end a move.
                Some(near) if (still >= self.needed && !still.is_zero()) || near >= self.needed + SHAKING => {
                    Motion::Settled
                }
                None if still >= STALL => Motion::Stalled(axis),
                _ => Motion::UnderWay,
            }
        });
        match (pan, tilt) {
            (stalled @ Motion::Stalled(_), _) | (_, stalled @ Motion::Stalled(_)) => stalled,
            (Motion::Settled, Motion::Settled) if !status.is_moving => Motion::Settled,
            _ => Motion::UnderWay,
        }
    }
}
