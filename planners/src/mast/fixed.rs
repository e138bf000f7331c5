//! Plans for a mast that never moves, the baseline that a mast plan is compared with. It finds the best stops (the
//! points along the path where images are taken) and the best fixed pointing (pan and tilt).

use viewcast_core::{InvalidInput, Path, Pointing, Progress, View};

use super::{
    Cost, MastSettings, Plan, Search, Steering, cost,
    grid::{self, GridSampler, PAN_SWEEP_STOPS},
    limits::StepLimits,
    node::Node,
    search::NodeAllocation,
    seed_path,
    settings::MAX_NODES,
    trajectory::Trajectory,
    workers::Workers,
};
use crate::PlanError;

/// A step is tried in quarters if its halves cost less than this fraction of the whole.
const MAX_HALVED_COST: f64 = 0.6;
/// On a long path, pointings are compared over only this many stretches of it.
const STRETCHES: usize = 8;
const STEPS_PER_STRETCH: usize = 3;
/// The best pans are also tried at other tilts. At least two pans are shortlisted, and on a short path as many as total
/// this number of steps.
const SHORTLIST_STEPS: usize = 48;
const MAX_PANS: usize = 49;

/// Plans the best stops for a camera that is fixed at `pointing`, which may lie outside the mast's range.
///
/// If the limits on steps keep a fixed camera from reaching the end, all are relaxed except the maximum step.
pub fn hold(
    cost: &mut dyn Cost,
    path: &Path,
    camera_height: f64,
    pointing: Pointing,
    settings: &MastSettings,
    progress: &mut dyn Progress,
) -> Result<Plan, PlanError> {
    let (settings, _) = fixed_mast_settings(path, camera_height, pointing, settings)?;
    Search::with_allocation(path, camera_height, &settings, NodeAllocation::Fixed, Workers::default())?
        .finish(cost, progress)
}

/// Plans the best stops for one of the fixed cameras that the settings steer by, as if the robot had no other.
pub fn hold_camera(
    cost: &mut dyn Cost,
    path: &Path,
    camera: usize,
    settings: &MastSettings,
    progress: &mut dyn Progress,
) -> Result<Plan, PlanError> {
    settings.validate()?;
    let fixed = match &settings.steering {
        Steering::Cameras(cameras) => cameras.get(camera),
        _ => None,
    };
    let fixed = fixed.ok_or_else(|| InvalidInput::new("camera", "is not one that the settings steer by"))?;

    let trajectory = Trajectory::new(path, settings, fixed.position[2])?;
    let alone = settings.on_cameras([camera; 2], camera);
    Search::along(trajectory, &alone, NodeAllocation::Fixed, Workers::default())?.finish(cost, progress)
}

/// Whether [`hold`] at the starting pointing satisfies every limit, and so is a valid plan too.
pub fn can_hold_start(path: &Path, camera_height: f64, settings: &MastSettings) -> Result<bool, PlanError> {
    if settings.steering != Steering::Mast {
        return Ok(false);
    }
    let trajectory = Trajectory::new(path, settings, camera_height)?;
    let is_in_range = seed_path::fixed_pointing(settings) == [settings.start_pan, settings.start_tilt];
    Ok(is_in_range && seed_path::find(&trajectory, &StepLimits::of(settings), settings, MAX_NODES)?.len() > 1)
}

/// Finds the pointing within the mast's range at which a fixed camera does best. Every pan is tried at the middle
/// tilt, and the best of them at the minimum and maximum tilt too.
pub fn best_pointing(
    cost: &mut dyn Cost,
    path: &Path,
    camera_height: f64,
    settings: &MastSettings,
    progress: &mut dyn Progress,
) -> Result<Pointing, PlanError> {
    let middle = Pointing { pan: seed_path::fixed_pointing(settings)[0], tilt: grid::middle(settings.tilt) };
    let steps = SampledSteps::new(cost, path, camera_height, middle, settings)?;

    let pans = GridSampler::new(&steps.trajectory, settings, &steps.seed_path, 0).pans(settings, MAX_PANS);
    let shortlisted = (SHORTLIST_STEPS / (steps.count() + 1)).max(2).min(pans.len());
    let mut tried = 0;
    let mut score = |pointing: Pointing| -> Result<(f64, Pointing), PlanError> {
        let total = steps.cost_at(cost, pointing)?;
        tried += 1;
        if progress.update(tried, pans.len() + 2 * shortlisted).is_break() {
            return Err(PlanError::Cancelled);
        }
        Ok((total, pointing))
    };

    let mut results = Vec::new();
    for &pan in &pans {
        results.push(score(Pointing { pan, ..middle })?);
    }
    results.sort_by(|a, b| a.0.total_cmp(&b.0));
    for rank in 0..shortlisted {
        for tilt in settings.tilt.into_iter().filter(|&tilt| tilt != middle.tilt) {
            results.push(score(Pointing { tilt, ..results[rank].1 })?);
        }
    }

    let best = results.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    Ok(best.map_or(middle, |(_, pointing)| pointing))
}

/// A quick estimate of the cost of [`hold`]'s plan.
pub(crate) fn held_cost(
    cost: &mut dyn Cost,
    path: &Path,
    camera_height: f64,
    pointing: Pointing,
    settings: &MastSettings,
) -> Result<f64, PlanError> {
    SampledSteps::new(cost, path, camera_height, pointing, settings)?.cost_in_quarters_at(
        cost,
        pointing,
        settings.min_step,
    )
}

/// Some steps of the seed path, which is the fewest in which a fixed mast reaches the end. Pointings are compared on
/// them.
struct SampledSteps {
    trajectory: Trajectory,
    seed_path: Vec<Node>,
    /// The progress at the start, and at the middle and the end of each step of the seed path.
    stops: Vec<f64>,
    /// Each sampled step whole, and then its two halves.
    steps: Vec<[usize; 2]>,
}

impl SampledSteps {
    /// The steps suit `pointing`. This also gives the cost its goal.
    fn new(
        cost: &mut dyn Cost,
        path: &Path,
        camera_height: f64,
        pointing: Pointing,
        settings: &MastSettings,
    ) -> Result<Self, PlanError> {
        let (fixed, trajectory) = fixed_mast_settings(path, camera_height, pointing, settings)?;
        let seed_path = seed_path::find(&trajectory, &StepLimits::of(&fixed), &fixed, MAX_NODES)?;
        let grid = GridSampler::new(&trajectory, &fixed, &seed_path, 0);
        let stops = [0.0].into_iter().chain(grid.stops(&PAN_SWEEP_STOPS)).collect();
        cost.set_goal(&seed_path[seed_path.len() - 1].wrapped_view());

        let whole_and_halves = |step: usize| [[0, 2], [0, 1], [1, 2]].map(|ends| ends.map(|end| 2 * step + end));
        let steps = sample_steps(seed_path.len() - 1).into_iter().flat_map(whole_and_halves).collect();
        Ok(Self { trajectory, seed_path, stops, steps })
    }

    fn count(&self) -> usize {
        self.steps.len() / 3
    }

    /// The cost of the whole path, if each step is taken whole or in halves, whichever costs less.
    fn cost_at(&self, cost: &mut dyn Cost, pointing: Pointing) -> Result<f64, PlanError> {
        let costs = self.score(cost, pointing, &self.stops, &self.steps)?;
        Ok(self.of_whole_path(costs.chunks(3).map(|step| step[0].min(step[1] + step[2])).sum()))
    }

    /// The same, but a step that gains much from being halved may be taken in quarters too, if they are at least
    /// `min_step` metres long.
    fn cost_in_quarters_at(&self, cost: &mut dyn Cost, pointing: Pointing, min_step: f64) -> Result<f64, PlanError> {
        let costs = self.score(cost, pointing, &self.stops, &self.steps)?;
        let mut sampled = 0.0;
        for (step, &[first, last]) in costs.chunks(3).zip(self.steps.iter().step_by(3)) {
            let [start, end] = [self.stops[first], self.stops[last]];
            let halves = step[1] + step[2];
            let mut least = step[0].min(halves);
            if halves < MAX_HALVED_COST * step[0] && end - start >= 4.0 * min_step {
                let stops = [0.0, 0.25, 0.5, 0.75, 1.0].map(|fraction| start + fraction * (end - start));
                least = least.min(self.score(cost, pointing, &stops, &[[0, 1], [1, 2], [2, 3], [3, 4]])?.iter().sum());
            }
            sampled += least;
        }
        Ok(self.of_whole_path(sampled))
    }

    fn score(
        &self,
        cost: &mut dyn Cost,
        Pointing { pan, tilt }: Pointing,
        stops: &[f64],
        steps: &[[usize; 2]],
    ) -> Result<Vec<f64>, PlanError> {
        let views: Vec<View> =
            stops.iter().map(|&stop| self.trajectory.node(stop, [pan, tilt]).wrapped_view()).collect();
        let costs = cost::score_checked(cost, &views, steps)?;
        Ok(costs.iter().map(|value| value.unwrap_or(cost.failure())).collect())
    }

    fn of_whole_path(&self, sampled_cost: f64) -> f64 {
        sampled_cost * (self.seed_path.len() - 1) as f64 / self.count().max(1) as f64
    }
}

/// The settings of a mast that cannot move, with limits that let it reach the end.
fn fixed_mast_settings(
    path: &Path,
    camera_height: f64,
    Pointing { pan, tilt }: Pointing,
    settings: &MastSettings,
) -> Result<(MastSettings, Trajectory), PlanError> {
    let mut fixed = MastSettings {
        pan: [pan; 2],
        tilt: [tilt; 2],
        start_pan: pan,
        start_tilt: tilt,
        nodes: None,
        steering: Steering::Mast,
        ..settings.clone()
    };
    fixed.validate()?;

    let trajectory = Trajectory::new(path, &fixed, camera_height)?;
    if seed_path::find(&trajectory, &StepLimits::of(&fixed), &fixed, MAX_NODES)?.len() > 1 {
        return Ok((fixed, trajectory));
    }

    fixed.min_step = 0.0;
    fixed.search_window = None;
    fixed.max_target_shift = fixed.max_target_shift.max(2.0 * fixed.max_step);
    let trajectory = Trajectory::new(path, &fixed, camera_height)?;
    Ok((fixed, trajectory))
}

/// The indices of all `count` steps or, if there are many, of evenly spread stretches of them.
fn sample_steps(count: usize) -> Vec<usize> {
    let period = count.div_ceil(STRETCHES);
    (0..count).filter(|step| step % period < STEPS_PER_STRETCH).collect()
}
