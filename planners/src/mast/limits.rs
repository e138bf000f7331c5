//! Decides whether a mast plan may step from one camera view (node) to the next. It limits the distance driven, the
//! time elapsed and the shift of the aim point on the ground (Strader et al. 2020, Eq. 17 and 20 to 23), and the mast's
//! slew rate.

use std::f64::consts::TAU;

use super::{
    MastSettings, Steering,
    node::{Node, StepEnd},
};
use crate::geometry::distance;

/// A step that turns by this many radians counts as a turn on the spot, though it may drive a little too.
const MIN_SPOT_TURN: f64 = 20f64.to_radians();
/// A view that is nearer to level than this, in radians, aims at no well-defined point of the ground. It counts as
/// aiming at this tilt, and how much it shares with the next view is left to the score.
pub(super) const MIN_AIMING_TILT: f64 = 25f64.to_radians();
/// The most that such a view's tilt may change in one step.
const MAX_LEVEL_TILT_CHANGE: f64 = 20f64.to_radians();
/// Rounding may put a step outside its range by this many metres.
pub(super) const STEP_TOLERANCE: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub(super) struct StepLimits {
    pub min_step: f64,
    pub max_step: f64,
    pub max_target_shift: f64,
    pub slew_rate: f64,
    pub search_window: f64,
    /// Two pans that are this far apart are the same. It is infinite for a mast, whose cable does not let it wrap.
    pan_period: f64,
}

impl StepLimits {
    pub fn of(settings: &MastSettings) -> Self {
        Self {
            min_step: settings.min_step,
            max_step: settings.max_step,
            max_target_shift: settings.max_target_shift,
            slew_rate: settings.slew_rate,
            search_window: settings.search_window.unwrap_or(f64::INFINITY),
            pan_period: if settings.steering == Steering::Yaw { TAU } else { f64::INFINITY },
        }
    }

    pub fn allows(&self, from: &Node, to: &Node) -> bool {
        self.allows_between(&from.step_end(), &to.step_end())
    }

    /// Returns a quick test of where another view aims, which passes if a step between it and `end` may be allowed.
    #[inline]
    pub fn aims_near(&self, end: &StepEnd) -> impl Fn([f64; 2]) -> bool + Copy + use<> {
        let [east, north] = end.target;
        let max_squared_shift = (self.max_target_shift + STEP_TOLERANCE).powi(2);
        move |target| (target[0] - east).powi(2) + (target[1] - north).powi(2) <= max_squared_shift
    }

    /// Every limit is tested, since a branch on each would often be mispredicted.
    #[inline]
    pub fn allows_between(&self, from: &StepEnd, to: &StepEnd) -> bool {
        let step = to.driven - from.driven;
        let elapsed = to.time - from.time;
        let on_the_spot = (step == 0.0) | ((to.heading - from.heading).abs() >= MIN_SPOT_TURN);
        let max_slew = self.slew_rate * elapsed;
        let level_tilt_change = to.tilt.min(MIN_AIMING_TILT) - from.tilt.min(MIN_AIMING_TILT);

        (to.progress > from.progress)
            & (elapsed < self.search_window)
            & (step <= self.max_step + STEP_TOLERANCE)
            & (on_the_spot | (step >= self.min_step - STEP_TOLERANCE))
            & (distance(from.target, to.target) < self.max_target_shift)
            & (level_tilt_change.abs() <= MAX_LEVEL_TILT_CHANGE)
            & (self.turn(from.pan, to.pan) <= max_slew)
            & ((to.tilt - from.tilt).abs() <= max_slew)
    }

    /// The angle between two pointings, in radians. In a bend a mast may either hold still or keep its aim, so the pans
    /// are compared both relative to the rover and in the world frame, and the smaller difference counts.
    pub fn angle_between(&self, a: &StepEnd, b: &StepEnd) -> f64 {
        let pan = self.turn(a.pan, b.pan).min(self.turn(a.heading + a.pan, b.heading + b.pan));
        pan.max((b.tilt - a.tilt).abs())
    }

    /// The size of the shortest turn between two pans.
    #[inline]
    fn turn(&self, from: f64, to: f64) -> f64 {
        let direct = (to - from).abs();
        direct.min(self.pan_period - direct)
    }
}
