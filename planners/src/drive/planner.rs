//! Plans the mast's pan and tilt over the next few metres of path, and owns the map that the plans are scored on. Both
//! `Driving` (which commands the base) and `Ride` (which only points the mast) use it.
//!
//! Each plan is warm-started from the one before, and keeps to the step's deadline.

use std::{
    mem::take,
    time::{Duration, Instant},
};

use viewcast_core::{InvalidInput, Path, Pointing, Pose, Transform, View};
use viewcast_engine::{Backend, Engine, EngineError, StepEstimate, ViewScorer};
use viewcast_perception::belief::Belief;

use super::{
    DriveSettings, Stop, looks,
    timer::{Cutoff, StepTimer},
    window::MapWindow,
};
use crate::{
    LoopError, PlanError, Robot,
    mast::{MastSettings, Search, Step},
    robot::Shot,
};

/// A GPU that is required, and stalls for a whole deadline, ends the drive. A stall shorter than this may be chance.
const MIN_GPU_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) struct HorizonPlanner {
    /// The settings, narrowed to the devices' limits.
    pub settings: DriveSettings,
    pub belief: Belief,
    pub timer: StepTimer,
    pub plan_count: u64,
    /// Where the drive ends, which is where drift counts.
    pub goal: [f64; 2],
    /// The number of frames taken only for mapping since the last [`Stop`].
    pub extra_frames: u32,
    engine: Engine,
    window: MapWindow,
    last_search: Option<Search>,
}

/// A plan for the mast as far as the horizon. The fields are those of a [`Stop`].
#[derive(Default)]
pub(super) struct HorizonPlan {
    pub steps: Vec<Step>,
    pub is_as_planned: bool,
    pub predicted: Option<StepEstimate>,
    pub kept_scores: usize,
    pub cut_short: Option<u32>,
}

impl HorizonPlanner {
    pub fn new(engine: &Engine, belief: Belief, settings: DriveSettings) -> Self {
        let deadline = settings.deadline.map(Duration::from_secs_f64);
        Self {
            timer: StepTimer::new(deadline),
            settings,
            belief,
            plan_count: 0,
            goal: [0.0; 2],
            engine: engine.with_gpu_timeout(deadline.unwrap_or(Duration::MAX).max(MIN_GPU_TIMEOUT)),
            window: MapWindow::default(),
            last_search: None,
            extra_frames: 0,
        }
    }

    pub fn backend(&self) -> Backend {
        self.window.scorer.as_ref().map_or_else(|| self.engine.backend(), ViewScorer::backend)
    }

    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.engine.gpu_fault()
    }

    /// Fuses a frame into the map. Its stereo `points` are in the body's frame.
    pub fn fuse(&mut self, shot: &Shot, points: &[[f64; 3]], world_from_body: &Transform) -> Result<(), LoopError> {
        let Shot { frame, pointing, camera, .. } = shot;
        let rig = self.settings.rig_of(*camera);
        if frame.right.is_some() {
            return Ok(self.belief.fuse_stereo(&frame.left, points, &rig, *pointing, world_from_body)?);
        }
        let Pose { x, y, heading } = world_from_body.flattened();
        Ok(self.belief.fuse(&frame.left, &rig, &View::new(x, y, heading, pointing.pan, pointing.tilt))?)
    }

    /// Plans the mast along `path`, starting at the pointing `from`, within what is left of the step's deadline.
    /// A plan for fixed cameras may start with any of them, and one for yaw starts at the path's first heading.
    pub fn plan(&mut self, robot: &Robot, path: &Path, from: Pointing) -> Result<HorizonPlan, PlanError> {
        let cutoff = self.timer.cutoff(robot.usage.waited);
        let settings = &self.settings;
        self.plan_count += 1;

        let mast = MastSettings {
            start_pan: from.pan,
            start_tilt: from.tilt.clamp(1f64.to_radians(), 90f64.to_radians()),
            nodes: Some(settings.node_count(path)),
            seed: settings.mast.seed.wrapping_add(self.plan_count << 32),
            ..settings.mast.clone()
        };

        let last_search = self.last_search.take();
        let scorer = self.window.scorer_for(path, &self.belief, &self.engine, settings)?;
        let mut search = Search::for_metric(scorer, path, settings.metric, &mast)?;
        let kept_scores = match last_search {
            Some(last) if settings.has_mast() => search.warm_start(&last, |view| scorer.holds_features_of(view)),
            _ => 0,
        };

        let destination = camera_at_goal(scorer, path, self.goal)?;
        let mut cost = settings.metric.cost_in_drive(scorer, Some(destination));
        let (plan, cut_short) = match cutoff {
            Cutoff::Never => (search.finish(&mut cost, &mut ())?, None),
            Cutoff::At(deadline) => search.run_until(&mut cost, would_overrun(deadline))?,
            Cutoff::AfterBatches(max) => search.run_until(&mut cost, |batches| batches >= max)?,
        };
        drop(cost);
        self.timer.record_plan(robot.usage.waited);

        // The prediction is only for the record, so a drive goes on without one that does not fit in memory.
        let first_step: Vec<View> = plan.steps.iter().take(2).map(|step| step.view).collect();
        let predicted = scorer.drift(&first_step, &mut ()).ok().and_then(|mut drift| drift.steps.pop());
        self.last_search = Some(search);
        Ok(HorizonPlan { steps: plan.steps, is_as_planned: false, predicted, kept_scores, cut_short })
    }

    /// The variance that these steps along `path` add at the goal for each second of it, and the forecast of the first.
    pub fn forecast(&mut self, path: &Path, steps: &[Step]) -> Result<(f64, Option<StepEstimate>), EngineError> {
        let scorer = self.window.scorer_for(path, &self.belief, &self.engine, &self.settings)?;
        let views: Vec<View> = steps.iter().map(|step| step.view).collect();
        let estimates = scorer.drift(&views, &mut ())?.steps;
        let destination = camera_at_goal(scorer, path, self.goal)?;
        // Variances are what a plan made beforehand minimises, so its short steps do not count against it.
        let variance: f64 = estimates.iter().map(|step| step.variance_at(destination)).sum();
        let duration = steps[steps.len() - 1].time - steps[0].time;
        Ok((variance / duration, estimates.first().copied()))
    }

    /// Calls [`looks::hops_to_texture`] on the map around `path`.
    pub fn hops_to_texture(&mut self, path: &Path, pose: Pose, from: Pointing) -> Result<Vec<Pointing>, EngineError> {
        let scorer = self.window.scorer_for(path, &self.belief, &self.engine, &self.settings)?;
        looks::hops_to_texture(scorer, pose, from, &self.settings)
    }

    /// Writes the step's counts and computing time into `stop`, and resets them.
    pub fn finish_step(&mut self, robot: &mut Robot, stop: &mut Stop) {
        let usage = take(&mut robot.usage);
        stop.looks = take(&mut self.extra_frames);
        stop.retries = usage.retries;
        stop.computing = self.timer.finish(usage.waited).as_secs_f64();
    }
}

/// The goal is taken to be as high as the start of `path` is on the scorer's map.
fn camera_at_goal(scorer: &ViewScorer, path: &Path, [x, y]: [f64; 2]) -> Result<[f64; 3], InvalidInput> {
    let start = path.waypoints()[0];
    let world_from_body = scorer.body_pose(Pose { x: start.x, y: start.y, heading: 0.0 })?;
    Ok([x, y, world_from_body.translation[2] + scorer.settings().camera_height])
}

/// Returns a predicate for whether another batch, as slow as the slowest so far, would end after the deadline.
fn would_overrun(deadline: Instant) -> impl FnMut(u32) -> bool {
    let mut batch_started = Instant::now();
    let mut slowest = Duration::ZERO;
    move |_| {
        slowest = slowest.max(batch_started.elapsed());
        batch_started = Instant::now();
        batch_started + slowest >= deadline
    }
}
