//! The mast planner. It chooses where along a given path a rover takes its images, and where the mast points for each,
//! so that visual odometry drifts least. A robot with no mast can [steer](Steering) by its heading or its cameras.
//!
//! It follows Strader, Otsu and Agha-mohammadi, "Perception-aware autonomous mast motion planning for planetary
//! exploration rovers" (2020). It samples candidate views as the nodes of a graph whose edges only go forward in time,
//! so one pass in time order finds the best plan.
//!
//! ```
//! use viewcast_core::{Camera, GreyImage, Map, Path};
//! use viewcast_engine::{Engine, ViewScorer};
//! use viewcast_planners::mast::{MastSettings, Metric, plan};
//!
//! let cell = |i: u32| (i.wrapping_mul(i).wrapping_mul(2_654_435_761) >> 24) as u8;
//! let map = Map::new(GreyImage::new(400, 400, (0..400 * 400).map(cell).collect())?, 0.02)?;
//! let engine = Engine::new(&Default::default())?;
//! let mut scorer = ViewScorer::new(&engine, &map, &Camera::default(), &Default::default())?;
//!
//! let path = Path::through(&[[2.0, 4.0], [4.0, 4.0]])?;
//! let plan = plan(&mut scorer, &path, Metric::Landmarks, &MastSettings::default(), &mut ())?;
//! assert!(plan.steps.len() >= 4, "views are at most 0.75 m apart");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod batch;
mod cost;
mod drivability;
mod fixed;
mod graph;
mod grid;
mod infeasible;
mod joining;
mod limits;
mod metric;
mod neighbours;
mod node;
mod result;
mod sampling;
mod schedule;
mod search;
mod seed_path;
mod segments;
mod settings;
mod steering;
mod trajectory;
mod transfer;
mod tree;
mod warm_start;
mod workers;

use viewcast_core::{Path, Progress};
use viewcast_engine::ViewScorer;

pub(crate) use self::steering::WHY_NOT_MIXED;
pub use self::{
    cost::Cost,
    fixed::{best_pointing, can_hold_start, hold, hold_camera},
    metric::Metric,
    result::{Plan, Step, TreeNode},
    schedule::{Schedule, body_poses},
    search::Search,
    settings::MastSettings,
    steering::Steering,
};
pub(crate) use self::{
    drivability::check_drivable, fixed::held_cost, trajectory::PROGRESS_PER_RADIAN, transfer::transfer,
};
use crate::PlanError;

/// Plans the mast over the scorer's map, by one of the engine's scores.
///
/// The path must stay within the map's bounds. It may cross ground whose brightness is unknown, but not a hole in
/// the elevation model or a cliff.
pub fn plan(
    scorer: &mut ViewScorer,
    path: &Path,
    metric: Metric,
    settings: &MastSettings,
    progress: &mut dyn Progress,
) -> Result<Plan, PlanError> {
    Search::for_metric(scorer, path, metric, settings)?.finish(&mut metric.cost(scorer), progress)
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
    Search::new(path, camera_height, settings)?.finish(cost, progress)
}
