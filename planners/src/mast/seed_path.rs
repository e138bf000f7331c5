//! Finds the seed path, from which the mast planner's search starts: the fewest steps in which a fixed mast reaches the
//! end of the rover's path. Its nodes (camera views) are always in the search graph. So a plan exists whenever a seed
//! path does, and is never worse than the seed path.

use super::{
    MastSettings,
    limits::{STEP_TOLERANCE, StepLimits},
    node::Node,
    trajectory::{PROGRESS_PER_RADIAN, Trajectory},
};
use crate::PlanError;

/// The number of candidate stops (points where an image is taken) within the longest step.
const CANDIDATES_PER_STEP: f64 = 32.0;
const MAX_CANDIDATES: usize = 1 << 22;
/// A step to a candidate is tried from at most this many earlier ones. That bounds the time for a long turn on the
/// spot.
const MAX_LOOK_BACK: usize = 16 * CANDIDATES_PER_STEP as usize;

/// Returns the seed path from the start on, or the start alone if a fixed mast cannot reach the end.
pub(super) fn find(
    trajectory: &Trajectory,
    limits: &StepLimits,
    settings: &MastSettings,
    max_nodes: usize,
) -> Result<Vec<Node>, PlanError> {
    let too_few = |needed: usize| PlanError::Infeasible {
        limit: "nodes",
        reason: format!("is {max_nodes}, and this path needs at least {needed} views"),
    };
    let steps = min_steps(trajectory, limits);
    if steps >= max_nodes {
        return Err(too_few(steps + 1));
    }

    match search(trajectory, limits, settings) {
        Some(nodes) if nodes.len() > max_nodes => Err(too_few(nodes.len())),
        Some(nodes) => Ok(nodes),
        None => Ok(vec![start(trajectory, settings)]),
    }
}

/// The pan and tilt within the mast's range that are nearest to the start's.
pub(super) fn fixed_pointing(settings: &MastSettings) -> [f64; 2] {
    settings.clamp_pointing([settings.start_pan, settings.start_tilt])
}

fn start(trajectory: &Trajectory, settings: &MastSettings) -> Node {
    trajectory.node(0.0, [settings.start_pan, settings.start_tilt])
}

fn min_steps(trajectory: &Trajectory, limits: &StepLimits) -> usize {
    ((trajectory.length() / (limits.max_step + STEP_TOLERANCE / 2.0)).ceil() as usize).max(1)
}

/// Returns the seed path, if there is one within these limits.
pub(super) fn search(trajectory: &Trajectory, limits: &StepLimits, settings: &MastSettings) -> Option<Vec<Node>> {
    let mast = fixed_pointing(settings);
    let evenly_spaced = |steps: usize| -> Vec<Node> {
        let later = (1..=steps).map(|step| trajectory.node(trajectory.progress() * (step as f64 / steps as f64), mast));
        [start(trajectory, settings)].into_iter().chain(later).collect()
    };

    // Equal steps are tried first. They can fit between tight limits, which the candidates below may miss.
    let steps = min_steps(trajectory, limits);
    let steps_for_window = (trajectory.duration() / limits.search_window) as usize + 1;
    for steps in [steps, steps_for_window.clamp(steps, MAX_CANDIDATES.max(steps))] {
        let nodes = evenly_spaced(steps);
        if nodes.windows(2).all(|step| limits.allows(&step[0], &step[1])) {
            return Some(nodes);
        }
    }

    let target_range = trajectory.aim_range(mast);
    let max_progress = limits.max_step.min(limits.max_target_shift * (PROGRESS_PER_RADIAN / target_range).min(1.0));
    let candidates = (trajectory.progress() / max_progress * CANDIDATES_PER_STEP).ceil() as usize;
    fewest_steps(&evenly_spaced(candidates.next_multiple_of(steps).clamp(1, MAX_CANDIDATES)), limits)
}

/// The best chain of steps from the start to a candidate.
#[derive(Clone, Copy, Default)]
struct Chain {
    steps: usize,
    /// The sum of the squared lengths of the steps, counted in candidates. It is smallest when the steps are equal.
    squared_lengths: f64,
    previous: usize,
}

/// Picks the fewest candidates that lead from the first to the last, by dynamic programming. Among equally few steps,
/// the most even are best.
fn fewest_steps(candidates: &[Node], limits: &StepLimits) -> Option<Vec<Node>> {
    let mut chains = vec![Some(Chain::default())];
    for (to, node) in candidates.iter().enumerate().skip(1) {
        let earlier = (to.saturating_sub(MAX_LOOK_BACK)..to).rev();
        let in_range =
            earlier.take_while(|&from| node.driven - candidates[from].driven <= limits.max_step + STEP_TOLERANCE);
        let extended = in_range.filter_map(|from| {
            let chain = chains[from].filter(|_| limits.allows(&candidates[from], node))?;
            let squared_lengths = chain.squared_lengths + ((to - from) as f64).powi(2);
            Some(Chain { steps: chain.steps + 1, squared_lengths, previous: from })
        });
        chains
            .push(extended.min_by(|a, b| a.steps.cmp(&b.steps).then(a.squared_lengths.total_cmp(&b.squared_lengths))));
    }

    let mut index = candidates.len() - 1;
    let mut nodes = vec![candidates[index]];
    while index > 0 {
        index = chains[index]?.previous;
        nodes.push(candidates[index]);
    }
    nodes.reverse();
    Some(nodes)
}
