//! Builds the error for a mast plan that is infeasible. It relaxes the step limits in turn, to find the one that keeps
//! even a fixed mast from reaching the end of the path.

use super::{MastSettings, limits::StepLimits, seed_path, trajectory::Trajectory};
use crate::PlanError;

/// A limit that may be the cause.
struct Cause {
    limit: &'static str,
    reason: String,
    /// Removes the limit.
    relax: fn(&mut StepLimits),
}

/// Names the limit without which a fixed mast would reach the end.
pub(super) fn binding_limit(trajectory: &Trajectory, limits: &StepLimits, settings: &MastSettings) -> PlanError {
    if let Some(error) = start_out_of_range(trajectory, limits, settings) {
        return error;
    }

    let is_feasible = |limits: &StepLimits| seed_path::search(trajectory, limits, settings).is_some();
    let causes = possible_causes(limits, trajectory.length());

    // Relax each limit alone. If none helps, relax them cumulatively.
    let alone = causes.iter().find(|cause| {
        let mut relaxed = *limits;
        (cause.relax)(&mut relaxed);
        is_feasible(&relaxed)
    });
    let together = || {
        let mut relaxed = *limits;
        causes.iter().find(|cause| {
            (cause.relax)(&mut relaxed);
            is_feasible(&relaxed)
        })
    };

    let cause = alone.or_else(together).unwrap_or(&causes[causes.len() - 1]);
    PlanError::Infeasible { limit: cause.limit, reason: cause.reason.clone() }
}

fn possible_causes(limits: &StepLimits, length: f64) -> [Cause; 4] {
    let StepLimits { min_step, max_step, max_target_shift, search_window, slew_rate, .. } = *limits;
    [
        Cause {
            limit: "search_window",
            reason: format!("is {search_window} s, and the path has steps that must take longer"),
            relax: |limits| limits.search_window = f64::INFINITY,
        },
        Cause {
            limit: "slew_rate",
            reason: format!(
                "is {:.3} degrees a second, too slow to bring the mast within its limits by the first step",
                slew_rate.to_degrees()
            ),
            relax: |limits| limits.slew_rate = f64::MAX,
        },
        Cause {
            limit: "max_target_shift",
            reason: format!(
                "is {max_target_shift} m, and steps of {min_step} m or more move a still mast's view further; with \
                 more nodes, a moving one may find a way"
            ),
            relax: |limits| limits.max_target_shift = f64::INFINITY,
        },
        Cause {
            limit: "min_step",
            reason: format!(
                "is {min_step} m, and the path's {length:.3} m cannot be cut into steps from there to {max_step} m"
            ),
            relax: |limits| limits.min_step = 0.0,
        },
    ]
}

/// The starting pan or tilt is the cause if it lies outside the mast's range, and the first step cannot get from there
/// into range.
fn start_out_of_range(trajectory: &Trajectory, limits: &StepLimits, settings: &MastSettings) -> Option<PlanError> {
    let [pan, tilt] = seed_path::fixed_pointing(settings);
    let mut instant_slew = *limits;
    instant_slew.slew_rate = f64::MAX;
    let start_in_range = MastSettings { start_pan: pan, start_tilt: tilt, ..settings.clone() };
    if seed_path::search(trajectory, &instant_slew, settings).is_some()
        || seed_path::search(trajectory, limits, &start_in_range).is_none()
    {
        return None;
    }

    let (limit, angle) =
        if pan == settings.start_pan { ("start_tilt", settings.start_tilt) } else { ("start_pan", settings.start_pan) };
    let reason =
        format!("is {:.1}, too far outside the mast's range for the first two views to overlap", angle.to_degrees());
    Some(PlanError::Infeasible { limit, reason })
}
