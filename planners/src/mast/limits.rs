//! Decides whether a mast plan may step from one camera view (node) to the next. It limits the distance driven, the
//! time elapsed and the shift of the aim point on the ground (Strader et al. 2020, Eq. 17 and 20 to 23), and the mast's
//! slew rate.

use super::{MastSettings, node::Node};
use crate::geometry::distance;

/// A step that turns by this many radians counts as a turn on the spot, though it may drive a little too.
const MIN_SPOT_TURN: f64 = 20f64.to_radians();
/// Rounding may put a step outside its range by this many metres.
pub(super) const STEP_TOLERANCE: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub(super) struct StepLimits {
    pub min_step: f64,
    pub max_step: f64,
    pub max_target_shift: f64,
    pub slew_rate: f64,
    pub search_window: f64,
}

impl StepLimits {
    pub fn of(settings: &MastSettings) -> Self {
        Self {
            min_step: settings.min_step,
            max_step: settings.max_step,
            max_target_shift: settings.max_target_shift,
            slew_rate: settings.slew_rate,
            search_window: settings.search_window.unwrap_or(f64::INFINITY),
        }
    }

    pub fn allows(&self, from: &Node, to: &Node) -> bool {
        let step = to.driven - from.driven;
        let elapsed = to.time - from.time;
        let on_the_spot = step == 0.0 || (to.view.heading - from.view.heading).abs() >= MIN_SPOT_TURN;
        let slew = (to.view.pan - from.view.pan).abs().max((to.view.tilt - from.view.tilt).abs());

        to.progress > from.progress
            && elapsed < self.search_window
            && step <= self.max_step + STEP_TOLERANCE
            && (on_the_spot || step >= self.min_step - STEP_TOLERANCE)
            && distance(from.target, to.target) < self.max_target_shift
            && slew <= self.slew_rate * elapsed
    }
}
