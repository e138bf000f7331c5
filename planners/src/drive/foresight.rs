//! The plan of each step, which starts from the one before and keeps to a deadline.

use std::time::{Duration, Instant};

use viewcast_core::{Path, Pointing};
use viewcast_engine::{Backend, Engine, EngineError, ViewScorer};
use viewcast_perception::belief::Belief;

use super::{DriveSettings, window::Window};
use crate::{
    PlanError,
    mast::{MastSettings, Search, Step},
};

pub(super) struct Foresight {
    engine: Engine,
    window: Window,
    /// The last step's.
    search: Option<Search>,
    pub plans: u64,
}

/// When a search gives way.
#[derive(Clone, Copy)]
pub(super) enum Cutoff {
    Never,
    At(Instant),
    AfterBatches(u32),
}

#[derive(Default)]
pub(super) struct Foreseen {
    pub steps: Vec<Step>,
    pub kept_scores: usize,
    pub cut_short: Option<u32>,
}

impl Foresight {
    pub fn new(engine: &Engine) -> Self {
        Self { engine: engine.clone(), window: Window::default(), search: None, plans: 0 }
    }

    pub fn backend(&self) -> Backend {
        let at_first = if self.engine.adapter().is_some() { Backend::Gpu } else { Backend::Cpu };
        self.window.scorer.as_ref().map_or(at_first, ViewScorer::backend)
    }

    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.window.scorer.as_ref()?.gpu_fault()
    }

    pub fn scorer(
        &mut self,
        path: &Path,
        belief: &Belief,
        settings: &DriveSettings,
    ) -> Result<&mut ViewScorer, EngineError> {
        self.window.over(path, belief, &self.engine, settings)
    }

    pub fn plan(
        &mut self,
        (path, from): (&Path, Pointing),
        belief: &Belief,
        settings: &DriveSettings,
        cutoff: Cutoff,
    ) -> Result<Foreseen, PlanError> {
        self.plans += 1;
        let mast = MastSettings {
            start_pan: from.pan,
            start_tilt: from.tilt.clamp(1f64.to_radians(), 90f64.to_radians()),
            // By length alone, so that turns do not make a step slower.
            nodes: Some(
                settings.mast.node_count(path.length().max(settings.horizon / 2.0), settings.rig.camera_height),
            ),
            seed: settings.mast.seed.wrapping_add(self.plans << 32),
            ..settings.mast.clone()
        };
        let earlier = self.search.take();
        let scorer = self.scorer(path, belief, settings)?;
        let mut search = Search::over(scorer, path, &mast)?;
        let kept_scores =
            earlier.map_or(0, |earlier| search.warm_start(&earlier, |view| scorer.holds_features_of(view)));
        let (plan, cut_short) = match (cutoff, &mut settings.metric.cost(scorer)) {
            (Cutoff::Never, cost) => (search.finish(cost, &mut ())?, None),
            (Cutoff::At(deadline), cost) => search.run_until(cost, would_overrun(deadline))?,
            (Cutoff::AfterBatches(most), cost) => search.run_until(cost, |batches| batches >= most)?,
        };
        self.search = Some(search);
        Ok(Foreseen { steps: plan.steps, kept_scores, cut_short })
    }
}

/// Whether another batch, as slow as the slowest so far, would end after the deadline.
fn would_overrun(deadline: Instant) -> impl FnMut(u32) -> bool {
    let mut last = Instant::now();
    let mut slowest = Duration::ZERO;
    move |_| {
        slowest = slowest.max(std::mem::replace(&mut last, Instant::now()).elapsed());
        last + slowest >= deadline
    }
}
