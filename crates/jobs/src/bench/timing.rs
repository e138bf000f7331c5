//! Times the mast planner on one CPU or GPU for `viewcast bench`. Each result row is one combination of a metric (the
//! score that the planner optimises) and a number of nodes in the search tree.

use std::{collections::BTreeMap, fmt, time::Instant};

use anyhow::Result;
use serde::Serialize;
use viewcast_core::Map;
use viewcast_engine::{Backend, Engine, ViewScorer, profile};
use viewcast_planners::mast::{self, Metric};
use viewcast_sim::demo_yard;

use crate::{
    common::{
        Listener,
        run::{Run, device_name},
        setup,
    },
    config::Config,
};

pub const NODE_COUNTS: [usize; 3] = [50, 100, 250];
/// The times for each of `NODE_COUNTS` in Table 2 of Strader et al. (2020), which has no J_E.
pub const PAPER_SECONDS: [(Metric, Option<[f64; 3]>); 4] = [
    (Metric::DisplacementError, Some([2.378, 7.038, 18.29])),
    (Metric::ExpectedError, None),
    (Metric::Corners, Some([0.148, 0.340, 0.978])),
    (Metric::Landmarks, Some([0.018, 0.043, 0.120])),
];

#[derive(Serialize)]
pub struct Row {
    pub backend: Backend,
    pub device: String,
    pub metric: Metric,
    pub nodes: usize,
    /// The edges that the first run scored.
    pub edges: usize,
    pub median_s: f64,
    pub min_s: f64,
    pub max_s: f64,
    pub times_s: Vec<f64>,
    /// For J_V, the median time once the map has been filtered and its features detected.
    pub prepared_s: Option<f64>,
    pub paper_s: Option<f64>,
    pub gpu: Option<GpuWork>,
}

/// GPU usage statistics, from one extra plan that is not timed.
#[derive(Serialize)]
pub struct GpuWork {
    submissions: usize,
    dispatches: usize,
    uploaded_bytes: usize,
    downloaded_bytes: usize,
    kernels_s: BTreeMap<&'static str, f64>,
}

impl fmt::Display for GpuWork {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let up = self.uploaded_bytes / 1000;
        let down = self.downloaded_bytes / 1000;
        write!(f, "{} dispatches in {} submissions, {up} kB up and {down} kB down", self.dispatches, self.submissions)?;

        let times: Vec<_> =
            self.kernels_s.iter().map(|(name, seconds)| format!("{name} {:.1}", 1e3 * seconds)).collect();
        if times.is_empty() { Ok(()) } else { write!(f, "\n    ms by its clock: {}", times.join(", ")) }
    }
}

pub struct Benchmark<'a> {
    pub engine: &'a Engine,
    pub map: &'a Map,
    pub config: &'a Config,
    pub runs: u16,
    pub listener: &'a dyn Listener,
}

impl Benchmark<'_> {
    pub fn time_all(&self, mut before_row: impl FnMut()) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        for (metric, paper) in PAPER_SECONDS {
            for (column, nodes) in NODE_COUNTS.into_iter().enumerate() {
                before_row();
                rows.push(self.time(metric, nodes, paper.map(|seconds| seconds[column]))?);
            }
        }
        Ok(rows)
    }

    /// Each plan starts from the bare map, with nothing cached from the one before.
    fn time(&self, metric: Metric, nodes: usize, paper_s: Option<f64>) -> Result<Row> {
        let plan = |scorer: &mut ViewScorer, run: u16| -> Result<_> {
            let mut settings = self.config.mast_settings();
            settings.nodes = Some(nodes);
            settings.seed = self.config.seed().wrapping_add(run.into());
            Ok(mast::plan(scorer, &demo_yard::straight_path()?, metric, &settings, &mut ())?.edges)
        };
        let from_scratch = |run: u16| -> Result<_> {
            let mut scorer = setup::scorer(self.engine, self.map, self.config)?;
            Ok((plan(&mut scorer, run)?, scorer))
        };
        // The first plan compiles the shaders, so it is not timed.
        let (edges, _) = from_scratch(0)?;

        let mut adapter = self.engine.adapter();
        let mut times = Vec::new();
        let mut prepared = Vec::new();
        for run in 0..self.runs {
            let started = Instant::now();
            let (_, mut scorer) = from_scratch(run)?;
            times.push(Run::after(self.engine, scorer.gpu_fault(), started.elapsed(), self.listener).timing.compute_s);
            if metric == Metric::Landmarks {
                let started = Instant::now();
                plan(&mut scorer, run)?;
                prepared.push(started.elapsed().as_secs_f64());
            }
            adapter = adapter.filter(|_| scorer.backend() == Backend::Gpu);
        }

        // Profile last, when the GPU's clocks have risen.
        let (result, work) = profile(self.engine, || adapter.map(|_| from_scratch(0)).transpose());
        result?;
        Ok(Row {
            backend: if adapter.is_some() { Backend::Gpu } else { Backend::Cpu },
            device: device_name(self.engine, adapter),
            metric,
            nodes,
            edges,
            median_s: median(times.clone()).unwrap_or(0.0),
            min_s: times.iter().copied().fold(f64::MAX, f64::min),
            max_s: times.iter().copied().fold(0.0, f64::max),
            times_s: times,
            prepared_s: median(prepared),
            paper_s,
            gpu: adapter.map(|_| GpuWork {
                submissions: work.submissions,
                dispatches: work.dispatches,
                uploaded_bytes: work.uploaded,
                downloaded_bytes: work.downloaded,
                kernels_s: work.kernel_seconds,
            }),
        })
    }
}

fn median(mut times: Vec<f64>) -> Option<f64> {
    times.sort_by(f64::total_cmp);
    Some((times[times.len().checked_sub(1)? / 2] + times[times.len() / 2]) / 2.0)
}
