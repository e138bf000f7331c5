//! Decides from successive angle readings whether a mast's move has settled, has stalled or is still under way. The
//! mast driver waits on this, so that frames are taken with the camera still.

use std::time::{Duration, Instant};

use super::axes::Status;

/// An axis that stands still for this long, away from its goal, has stalled.
const STALL_TIME: Duration = Duration::from_secs(1);
/// An axis counts as still while it moves by less than this, and by less than half of its tolerance.
const MAX_JITTER: f64 = 0.4f64.to_radians();
/// An axis that shakes by more, as on a moving base, has settled once it has stayed near its goal for this much longer.
const EXTRA_TIME_IF_SHAKING: Duration = Duration::from_millis(400);

pub(super) enum Motion {
    UnderWay,
    Settled,
    Stalled(usize),
}

pub(super) struct Settling {
    goal: [f64; 2],
    tolerances: [f64; 2],
    settling_time: Duration,
    /// The angle at which each axis is standing still, and since when.
    rests: [Option<(f64, Instant)>; 2],
    /// Since when each axis has been within its tolerance of the goal.
    near_since: [Option<Instant>; 2],
}

impl Settling {
    pub fn new(goal: [f64; 2], tolerances: [f64; 2], settling_time: Duration) -> Self {
        Self { goal, tolerances, settling_time, rests: [None; 2], near_since: [None; 2] }
    }

    pub fn update(&mut self, status: Status, now: Instant) -> Motion {
        let pan = self.update_axis(0, status.angles[0], now);
        let tilt = self.update_axis(1, status.angles[1], now);
        match (pan, tilt) {
            (stalled @ Motion::Stalled(_), _) | (_, stalled @ Motion::Stalled(_)) => stalled,
            (Motion::Settled, Motion::Settled) if !status.is_moving => Motion::Settled,
            _ => Motion::UnderWay,
        }
    }

    fn update_axis(&mut self, axis: usize, angle: f64, now: Instant) -> Motion {
        let tolerance = self.tolerances[axis];
        self.rests[axis].take_if(|(rest, _)| (angle - *rest).abs() > MAX_JITTER.min(tolerance / 2.0));
        let time_still = now - self.rests[axis].get_or_insert((angle, now)).1;

        let is_near = (angle - self.goal[axis]).abs() <= tolerance;
        if !is_near {
            self.near_since[axis] = None;
            return if time_still >= STALL_TIME { Motion::Stalled(axis) } else { Motion::UnderWay };
        }
        let time_near = now - *self.near_since[axis].get_or_insert(now);

        // Standing still takes at least two readings, so that one damaged reply cannot end a move.
        let is_still = time_still >= self.settling_time && !time_still.is_zero();
        if is_still || time_near >= self.settling_time + EXTRA_TIME_IF_SHAKING {
            Motion::Settled
        } else {
            Motion::UnderWay
        }
    }
}
