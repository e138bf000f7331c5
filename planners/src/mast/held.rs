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
const STRETCH_STEPS: usize = 3;
/// The best pans are tried at other tilts: at least two, and on a short path as many as make up this many steps.
const FINALIST_STEPS: usize = 48;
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

/// The one pointing within the mast's range at which a fixed camera does best: every pan is tried at the middle
/// tilt, and the best of them at the least and the greatest tilt too.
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
    // Each long step is taken whole or in two halves, whichever costs less.
    let long_steps = some_steps(spine.len() - 1);
    let ways = |step: &usize| [[0, 2], [0, 1], [1, 2]].map(|ends| ends.map(|end| 2 * step + end));
    let steps: Vec<[usize; 2]> = long_steps.iter().flat_map(ways).collect();
    cost.set_goal(&spine[spine.len() - 1].shown());

    let pans = grid.pans(settings, MAX_PANS);
    let finalists = (FINALIST_STEPS / (long_steps.len() + 1)).max(2).min(pans.len());
    let mut tried = 0;
    let mut score = |pointing: Pointing| -> Result<(f64, Pointing), PlanError> {
        let view = |&stop: &f64| trajectory.node(stop, [pointing.pan, pointing.tilt]).shown();
        let views: Vec<View> = stops.iter().map(view).collect();
        let costs: Vec<f64> =
            cost::checked(cost, &views, &steps)?.iter().map(|it| it.unwrap_or(cost.failure())).collect();
        tried += 1;
        if progress.update(tried, pans.len() + 2 * finalists).is_break() {
            return Err(PlanError::Cancelled);
        }
        Ok((costs.chunks(3).map(|ways| ways[0].min(ways[1] + ways[2])).sum(), pointing))
    };

    let mut scored = pans.iter().map(|&pan| score(Pointing { pan, ..middle })).collect::<Result<Vec<_>, _>>()?;
    scored.sort_by(|a, b| a.0.total_cmp(&b.0));
    for finalist in 0..finalists {
        for tilt in settings.tilt {
            scored.push(score(Pointing { tilt, ..scored[finalist].1 })?);
        }
    }
    Ok(scored.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(middle, |(_, pointing)| pointing))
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
fn some_steps(count: usize) -> Vec<usize> {
    let period = count.div_ceil(STRETCHES);
    (0..count).filter(|step| step % period < STRETCH_STEPS).collect()
}
