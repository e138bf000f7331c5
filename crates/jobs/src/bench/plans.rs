//! Times whole searches of the mast planner on one device. Each starts from the bare map, with nothing cached.
//!
//! The *short* plans are those of Table 2 in Strader et al. (2020), on the demo's yard. The *long* plans are by J_E, on
//! a strip of the stony ground.

use anyhow::Result;
use serde::Serialize;
use viewcast_core::{Map, Path};
use viewcast_engine::{Backend, BackendChoice, Engine, ViewScorer, profile};
use viewcast_planners::mast::{self, Metric};
use viewcast_sim::demo_yard;

use super::{
    fixture::Fixture,
    ground,
    samples::{GpuWork, Times, median, timed},
    watchdog::Clock,
};
use crate::common::arguments::symbol;

pub const SHORT_PLANS: &str = "short-plans";
/// The nodes of each short plan, and its `work`.
const SHORT_SIZES: [(usize, f64); 3] = [(50, 1.0), (100, 2.5), (250, 10.0)];
/// The paper's times for each of `SHORT_SIZES`. It has no J_E.
const PAPER_SECONDS: [(Metric, Option<[f64; 3]>); 4] = [
    (Metric::DisplacementError, Some([2.378, 7.038, 18.29])),
    (Metric::ExpectedError, None),
    (Metric::Corners, Some([0.148, 0.340, 0.978])),
    (Metric::Landmarks, Some([0.018, 0.043, 0.120])),
];
/// The name, nodes, metres and `work` of each long plan.
const LONG_PLANS: [(&str, usize, usize, f64); 4] = [
    ("plan-250", 250, 3, 12.0),
    ("plan-2500", 2_500, 3, 360.0),
    ("plan-25000", 25_000, 30, 3_300.0),
    ("plan-100000", 100_000, 300, 8_500.0),
];
/// A long plan is repeated only within this many seconds, to leave time for the longer ones.
const MAX_LONG_BUDGET_S: f64 = 3.0;
/// A plan is run once more for its GPU statistics, if that takes less than this share of the time left.
const MAX_PROFILE_SHARE: f64 = 0.125;

#[derive(Clone, Copy, PartialEq, Serialize)]
pub struct Case {
    /// Its name in `--only`.
    pub name: &'static str,
    pub metric: Metric,
    pub nodes: usize,
    pub length_m: usize,
    pub paper_s: Option<f64>,
    /// Roughly its time on a CPU, over that of the smallest plan by the same metric.
    #[serde(skip)]
    work: f64,
}

#[derive(Clone, Serialize)]
pub struct PlanTime {
    pub backend: Backend,
    pub device: String,
    #[serde(flatten)]
    pub case: Case,
    /// The edges that the first run scored.
    pub edges: usize,
    #[serde(flatten)]
    pub times: Times,
    /// For J_V, the median time once the map has been filtered and its features detected.
    pub prepared_s: Option<f64>,
    pub gpu: Option<GpuWork>,
}

impl Case {
    pub fn all() -> impl Iterator<Item = Self> {
        let short = PAPER_SECONDS.into_iter().flat_map(|(metric, paper)| {
            SHORT_SIZES.into_iter().enumerate().map(move |(column, (nodes, work))| {
                let paper_s = paper.map(|seconds| seconds[column]);
                Self { name: SHORT_PLANS, metric, nodes, length_m: 3, paper_s, work }
            })
        });
        let metric = Metric::ExpectedError;
        let long = |(name, nodes, length_m, work)| Self { name, metric, nodes, length_m, paper_s: None, work };
        short.chain(LONG_PLANS.map(long))
    }

    pub fn is_short(&self) -> bool {
        self.name == SHORT_PLANS
    }

    pub fn label(&self) -> String {
        let ground = if self.is_short() { "yard".into() } else { format!("{} m", self.length_m) };
        format!("{}, {} nodes, {ground}", symbol(self.metric), self.nodes)
    }

    /// The seconds that one run should take, judged by the device's last plan with the same metric.
    pub fn predict(&self, earlier: &[PlanTime]) -> Option<f64> {
        let last = earlier.iter().rfind(|plan| plan.case.metric == self.metric)?;
        Some(last.times.median_s * self.work / last.case.work)
    }
}

/// One case on one device.
pub struct Trial {
    pub case: Case,
    pub engine: Engine,
    pub choice: BackendChoice,
    pub device: String,
    /// Whether the device has planned by this metric before, and so has compiled its shaders.
    pub is_warm: bool,
    pub budget_s: f64,
}

impl Trial {
    pub fn run(self, fixture: &Fixture, clock: &Clock) -> Result<PlanTime> {
        let Self { case, engine, .. } = &self;
        let plan = |scorer: &mut ViewScorer, path: &Path, nodes: usize, run: usize| -> Result<usize> {
            let mut settings = fixture.config.mast_settings();
            settings.nodes = Some(nodes);
            settings.seed = fixture.config.seed().wrapping_add(run as u64);
            Ok(mast::plan(scorer, path, case.metric, &settings, &mut clock.progress())?.edges)
        };
        if !self.is_warm {
            plan(&mut fixture.scorer(engine, &fixture.yard)?, &demo_yard::straight_path()?, SHORT_SIZES[0].0, 0)?;
        }

        let (map, path) = self.ground(fixture)?;
        let from_scratch = |run: usize| -> Result<_> {
            let mut scorer = fixture.scorer(engine, &map)?;
            Ok((plan(&mut scorer, &path, case.nodes, run)?, scorer))
        };

        let mut edges = 0;
        let mut backend = Backend::Cpu;
        let mut prepared = Vec::new();
        let budget_s = if case.is_short() { self.budget_s } else { self.budget_s.min(MAX_LONG_BUDGET_S) };
        let times = Times::of(fixture.runs, budget_s, clock, |run| {
            let (planned, seconds) = timed(|| from_scratch(run));
            let (scored, mut scorer) = planned?;
            if run == 0 {
                edges = scored;
                backend = scorer.backend();
            }
            if case.metric == Metric::Landmarks {
                let (planned, seconds) = timed(|| plan(&mut scorer, &path, case.nodes, run));
                prepared.push(planned.map(|_| seconds)?);
            }
            Ok(seconds)
        })?;

        // Profile last, when the GPU's clocks have risen.
        let mut gpu = None;
        if self.choice == BackendChoice::Gpu && times.median_s < MAX_PROFILE_SHARE * clock.seconds_left() {
            let (planned, work) = profile(engine, || from_scratch(0));
            gpu = Some(planned.map(|_| work.into())?);
        }
        Ok(PlanTime {
            backend,
            device: self.device.clone(),
            case: *case,
            edges,
            times,
            prepared_s: median(prepared),
            gpu,
        })
    }

    fn ground(&self, fixture: &Fixture) -> Result<(Map, Path)> {
        if self.case.is_short() {
            return Ok((fixture.yard.clone(), demo_yard::straight_path()?));
        }
        Ok(ground::strip(&fixture.flat, self.case.length_m)?)
    }
}
