//! Where to point a mast along a given path, and when, so that visual odometry drifts least.
//!
//! After Strader, Otsu and Agha-mohammadi, "Perception-aware autonomous mast motion planning for planetary
//! exploration rovers" (2020). Time orders the sampled nodes, so one sweep finds the best plan among them.

mod cost;
mod graph;
mod legs;
mod limits;
mod metric;
mod neighbours;
mod node;
mod result;
mod sampling;
mod settings;
mod spine;
pub(crate) mod trajectory;

use viewcast_core::{InvalidInput, Path, Progress, Waypoint};
use viewcast_engine::ViewScorer;

pub use self::{
    cost::Cost,
    metric::Metric,
    result::{Plan, Step, TreeNode},
    settings::MastSettings,
    trajectory::Schedule,
};
use self::{
    graph::Graph,
    limits::{Limits, SLACK},
    metric::MetricCost,
    sampling::Sampler,
    trajectory::Trajectory,
};
use crate::PlanError;

/// Plans the mast over the scorer's map, by one of the engine's scores.
///
/// The path must stay within the map's bounds. It may cross unknown ground.
pub fn plan(
    scorer: &mut ViewScorer,
    path: &Path,
    metric: Metric,
    settings: &MastSettings,
    progress: &mut dyn Progress,
) -> Result<Plan, PlanError> {
    check_on_map(path, scorer.bounds())?;
    let camera_height = scorer.settings().camera_height;
    plan_with_cost(&mut MetricCost::new(scorer, metric), path, camera_height, settings, progress)
}

/// A path off the map nearly always means a wrong origin, resolution or unit, and every step of it would fail.
fn check_on_map(path: &Path, [[west, south], [east, north]]: [[f64; 2]; 2]) -> Result<(), InvalidInput> {
    let is_within = |at: f64, least: f64, greatest: f64| (least - SLACK..=greatest + SLACK).contains(&at);
    let is_off = |point: &Waypoint| !(is_within(point.x, west, east) && is_within(point.y, south, north));
    let Some(index) = path.waypoints().iter().position(is_off) else { return Ok(()) };
    let Waypoint { x, y, .. } = path.waypoints()[index];
    let problem = format!(
        "is off the map: it is at ({x}, {y}), and the map spans x {west:.3} to {east:.3} m and y {south:.3} to \
         {north:.3} m; check the map's origin and resolution"
    );
    Err(InvalidInput::new(format!("point {} of the path", index + 1), problem).at(index))
}

/// Plans the mast by a cost of your own, for a camera `camera_height` metres above the ground.
///
/// ```
/// use viewcast_core::{Path, View};
/// use viewcast_planners::mast::{MastSettings, plan_with_cost};
///
/// // Prefer to look left.
/// let mut cost = |_from: &View, to: &View| Some(2.0 - to.pan);
/// let path = Path::through(&[[0.0, 0.0], [3.0, 0.0]])?;
/// let plan = plan_with_cost(&mut cost, &path, 1.4, &MastSettings::default(), &mut ())?;
/// assert!(plan.steps.last().unwrap().view.pan > 1.0);
/// # Ok::<(), viewcast_planners::PlanError>(())
/// ```
pub fn plan_with_cost(
    cost: &mut dyn Cost,
    path: &Path,
    camera_height: f64,
    settings: &MastSettings,
    progress: &mut dyn Progress,
) -> Result<Plan, PlanError> {
    settings.validate()?;
    InvalidInput::check("camera_height", camera_height, 1e-3..=1e6)?;
    let trajectory = Trajectory::new(path, settings, camera_height)?;
    let (limits, total) = (Limits::of(settings), settings.node_count(trajectory.progress()));
    let spine = spine::find(&trajectory, &limits, settings, total)?;
    let mut sampler = Sampler::new(&trajectory, settings, &spine, total);
    let mut graph = Graph::new(spine, trajectory.progress(), settings, total);

    let mut best = Vec::new();
    while let Some(round) = sampler.next_round(&graph.nodes_of(&best)) {
        graph.add(round.nodes, &best);
        graph.score(cost, &mut |done, edges| {
            progress.update(round.share.start + round.share.len() * done / edges, total)
        })?;
        best = graph.sweep(cost.failure());
    }
    if best.is_empty() {
        return Err(spine::binding_limit(&trajectory, &limits, settings));
    }
    Ok(graph.into_plan(&best))
}
