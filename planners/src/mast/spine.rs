//! The fewest steps in which a mast that holds still gets to the end. Its nodes are always in the graph, so a plan
//! exists whenever this one does, and is never worse.

use super::{
    MastSettings,
    limits::{Limits, SLACK},
    node::Node,
    trajectory::{PROGRESS_PER_RADIAN, Trajectory},
};
use crate::PlanError;

/// Places tried in the longest step.
const FINENESS: f64 = 32.0;
const MAX_PLACES: usize = 1 << 22;

/// The spine from the start on, or the start alone if the mast cannot hold still.
pub(super) fn find(
    trajectory: &Trajectory,
    limits: &Limits,
    settings: &MastSettings,
    nodes: usize,
) -> Result<Vec<Node>, PlanError> {
    let too_few = |needed: usize| PlanError::Infeasible {
        limit: "nodes",
        reason: format!("is {nodes}, and this path needs at least {needed} views"),
    };
    if least_steps(trajectory, limits) >= nodes {
        return Err(too_few(least_steps(trajectory, limits) + 1));
    }
    match search(trajectory, limits, settings) {
        Some(spine) if spine.len() > nodes => Err(too_few(spine.len())),
        Some(spine) => Ok(spine),
        None => Ok(vec![start(trajectory, settings)]),
    }
}

/// Names the limit without which a mast that holds still would get to the end.
pub(super) fn binding_limit(trajectory: &Trajectory, limits: &Limits, settings: &MastSettings) -> PlanError {
    if let Some(fault) = start_out_of_reach(trajectory, limits, settings) {
        return fault;
    }
    let mut relaxed = *limits;
    let mut frees = |relax: fn(&mut Limits)| {
        let mut alone = *limits;
        relax(&mut alone);
        relax(&mut relaxed);
        [alone, relaxed].map(|limits| search(trajectory, &limits, settings).is_some())
    };
    let Limits { min_step, max_step, max_target_shift, search_window, slew_rate } = *limits;
    let length = trajectory.length();
    let suspects = [
        (
            frees(|limits| limits.search_window = f64::INFINITY),
            "search_window",
            format!("is {search_window} s, and the path has steps that must take longer"),
        ),
        (
            frees(|limits| limits.slew_rate = f64::MAX),
            "slew_rate",
            format!(
                "is {:.3} degrees a second, too slow to bring the mast within its limits by the first step",
                slew_rate.to_degrees()
            ),
        ),
        (
            frees(|limits| limits.max_target_shift = f64::INFINITY),
            "max_target_shift",
            format!(
                "is {max_target_shift} m, and steps of {min_step} m or more move a still mast's view further; with \
                 more nodes, a moving one may find a way"
            ),
        ),
        (
            frees(|limits| limits.min_step = 0.0),
            "min_step",
            format!(
                "is {min_step} m, and the path's {length:.3} m cannot be cut into steps from there to {max_step} m"
            ),
        ),
    ];
    let culprit = (0..2).find_map(|together| suspects.iter().find(|(freed, ..)| freed[together]));
    let (_, limit, reason) = culprit.unwrap_or(&suspects[3]).clone();
    PlanError::Infeasible { limit, reason }
}

/// Blames the start if it lies outside the mast's range, and the first step cannot get from there to within it.
fn start_out_of_reach(trajectory: &Trajectory, limits: &Limits, settings: &MastSettings) -> Option<PlanError> {
    let [pan, tilt] = held_mast(settings);
    let instant = Limits { slew_rate: f64::MAX, ..*limits };
    let within = MastSettings { start_pan: pan, start_tilt: tilt, ..settings.clone() };
    let is_to_blame = search(trajectory, &instant, settings).is_none() && search(trajectory, limits, &within).is_some();
    let (limit, angle) =
        if pan == settings.start_pan { ("start_tilt", settings.start_tilt) } else { ("start_pan", settings.start_pan) };
    let reason =
        format!("is {:.1}, too far outside the mast's range for the first two views to overlap", angle.to_degrees());
    is_to_blame.then_some(PlanError::Infeasible { limit, reason })
}

/// The pan and tilt within the mast's range that are nearest to the start's.
pub(super) fn held_mast(settings: &MastSettings) -> [f64; 2] {
    [(settings.start_pan, settings.pan), (settings.start_tilt, settings.tilt)]
        .map(|(angle, [least, greatest])| angle.clamp(least, greatest))
}

fn start(trajectory: &Trajectory, settings: &MastSettings) -> Node {
    trajectory.node(0.0, [settings.start_pan, settings.start_tilt])
}

fn least_steps(trajectory: &Trajectory, limits: &Limits) -> usize {
    ((trajectory.length() / (limits.max_step + SLACK / 2.0)).ceil() as usize).max(1)
}

fn search(trajectory: &Trajectory, limits: &Limits, settings: &MastSettings) -> Option<Vec<Node>> {
    let mast = held_mast(settings);
    let evenly = |steps: usize| -> Vec<Node> {
        let later = (1..=steps).map(|step| trajectory.node(trajectory.progress() * (step as f64 / steps as f64), mast));
        [start(trajectory, settings)].into_iter().chain(later).collect()
    };
    let steps = least_steps(trajectory, limits);
    // Even steps find what lies between tight limits, which the places below can miss.
    let in_time = (trajectory.duration() / limits.search_window) as usize + 1;
    for steps in [steps, in_time.clamp(steps, MAX_PLACES.max(steps))] {
        let even = evenly(steps);
        if even.windows(2).all(|step| limits.allow(&step[0], &step[1])) {
            return Some(even);
        }
    }
    let reach = trajectory.camera_height / mast[1].tan();
    let longest = limits.max_step.min(limits.max_target_shift * (PROGRESS_PER_RADIAN / reach).min(1.0));
    let places = (trajectory.progress() / longest * FINENESS).ceil() as usize;
    fewest_steps(&evenly(places.next_multiple_of(steps).clamp(1, MAX_PLACES)), limits)
}

/// Among equally few steps, the most even are best.
fn fewest_steps(places: &[Node], limits: &Limits) -> Option<Vec<Node>> {
    /// Earlier places tried for each. It bounds the time that a long turn on the spot takes.
    const LOOK_BACK: usize = 16 * FINENESS as usize;
    let mut best: Vec<Option<((usize, f64), usize)>> = vec![Some(((0, 0.0), 0))];
    for (to, node) in places.iter().enumerate().skip(1) {
        let earlier = (to.saturating_sub(LOOK_BACK)..to).rev();
        let in_range = earlier.take_while(|&from| node.driven - places[from].driven <= limits.max_step + SLACK);
        let ways = in_range.filter_map(|from| {
            let ((steps, squares), _) = best[from].filter(|_| limits.allow(&places[from], node))?;
            Some(((steps + 1, squares + ((to - from) as f64).powi(2)), from))
        });
        best.push(ways.reduce(|a, b| if b.0 < a.0 { b } else { a }));
    }
    let mut spine = vec![places[places.len() - 1]];
    let mut at = places.len() - 1;
    while at > 0 {
        at = best[at]?.1;
        spine.push(places[at]);
    }
    spine.reverse();
    Some(spine)
}
