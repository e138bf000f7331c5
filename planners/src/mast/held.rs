//! The baselines: a mast that holds still, at the stops that suit it best.

use viewcast_core::{Path, Pointing, Progress, View};

use super::{
    Cost, MastSettings, Plan, Search, cost,
    grid::{self, Grid, SURVEY_STOPS},
    limits::Limits,
    search::Budget,
    settings::MAX_NODES,
    spine,
    trajectory::Trajectory,
};
use crate::PlanError;

/// On a long path, pointings are compared over this many stretches of this many steps.
const STRETCHES: usize = 8;
const STRETCH_STEPS: usize = 6;
const MAX_PANS: usize = 49;

/// The best stops for a camera that is fixed at `pointing`, which may lie outside the mast's range.
///
/// Where the limits on steps leave a fixed camera no way to the end, it is freed of all but the longest step.
pub fn hold(
    cost: &mut dyn Cost,
    path: &Path,
    camera_height: f64,
    pointing: Pointing,
    settings: &MastSettings,
    progress: &mut dyn Progress,
) -> Result<Plan, PlanError> {
    let (settings, _) = holding(path, camera_height, pointing, settings)?;
    Search::with_budget(path, camera_height, &settings, Budget::Held)?.finish(cost, progress)
}

/// Whether [`hold`] at the starting pointing keeps every limit, and so is a plan too.
pub fn can_hold_start(path: &Path, camera_height: f64, settings: &MastSettings) -> Result<bool, PlanError> {
    let trajectory = Trajectory::new(path, settings, camera_height)?;
    let is_in_range = spine::held_mast(settings) == [settings.start_pan, settings.start_tilt];
    Ok(is_in_range && spine::find(&trajectory, &Limits::of(settings), settings, MAX_NODES)?.len() > 1)
}

/// The one pointing within the mast's range at which a fixed camera does best: the best pan at the middle tilt, and
/// then the best tilt at that pan.
pub fn best_pointing(
    cost: &mut dyn Cost,
    path: &Path,
    camera_height: f64,
    settings: &MastSettings,
    progress: &mut dyn Progress,
) -> Result<Pointing, PlanError> {
    let middle = Pointing { pan: spine::held_mast(settings)[0], tilt: grid::middle(settings.tilt) };
    let (held, trajectory) = holding(path, camera_height, middle, settings)?;
    let spine = spine::find(&trajectory, &Limits::of(&held), &held, MAX_NODES)?;
    let grid = Grid::new(&trajectory, settings, &spine, 0);
    let stops: Vec<f64> = [0.0].into_iter().chain(grid.stops(&SURVEY_STOPS)).collect();
    let steps = some_steps(stops.len() - 1);
    cost.set_goal(&spine[spine.len() - 1].shown());

    let pans = grid.pans(settings, MAX_PANS);
    let mut tried = 0;
    let mut best_of = |pointings: Vec<Pointing>| -> Result<Pointing, PlanError> {
        let mut best = (f64::INFINITY, middle);
        for pointing in pointings {
            let view = |&stop: &f64| trajectory.node(stop, [pointing.pan, pointing.tilt]).shown();
            let views: Vec<View> = stops.iter().map(view).collect();
            let costs = cost::checked(cost, &views, &steps)?;
            let total = costs.iter().map(|step| step.unwrap_or(cost.failure())).sum();
            if total < best.0 {
                best = (total, pointing);
            }
            tried += 1;
            if progress.update(tried, pans.len() + 3).is_break() {
                return Err(PlanError::Cancelled);
            }
        }
        Ok(best.1)
    };
    let Pointing { pan, .. } = best_of(pans.iter().map(|&pan| Pointing { pan, ..middle }).collect())?;
    best_of([middle.tilt, settings.tilt[0], settings.tilt[1]].map(|tilt| Pointing { pan, tilt }).to_vec())
}

/// The settings of a mast that cannot move, with limits that let it reach the end.
fn holding(
    path: &Path,
    camera_height: f64,
    Pointing { pan, tilt }: Pointing,
    settings: &MastSettings,
) -> Result<(MastSettings, Trajectory), PlanError> {
    let mut held = MastSettings {
        pan: [pan; 2],
        tilt: [tilt; 2],
        start_pan: pan,
        start_tilt: tilt,
        nodes: None,
        ..settings.clone()
    };
    held.validate()?;
    let trajectory = Trajectory::new(path, &held, camera_height)?;
    if spine::find(&trajectory, &Limits::of(&held), &held, MAX_NODES)?.len() > 1 {
        return Ok((held, trajectory));
    }
    held.min_step = 0.0;
    held.search_window = None;
    held.max_target_shift = held.max_target_shift.max(2.0 * held.max_step);
    let trajectory = Trajectory::new(path, &held, camera_height)?;
    Ok((held, trajectory))
}

/// All of `count` steps, or stretches of them that are spread evenly.
fn some_steps(count: usize) -> Vec<[usize; 2]> {
    let period = count.div_ceil(STRETCHES);
    (0..count).filter(|step| step % period < STRETCH_STEPS).map(|step| [step, step + 1]).collect()
}
