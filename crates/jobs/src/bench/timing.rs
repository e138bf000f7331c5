//! Times one row of the table.

use std::{collections::BTreeMap, fmt, time::Instant};

use anyhow::Result;
use serde::Serialize;
use viewcast_core::Map;
use viewcast_engine::{Backend, Engine, ViewScorer, profile};
use viewcast_planners::mast::{self, Metric};

use crate::{
    common::{
        run::{Run, device_name},
        setup,
        terminal::Terminal,
    },
    config::Config,
    plan::yard,
};

#[derive(Serialize)]
pub struct Row {
    pub backend: Backend,
    pub device: String,
    pub metric: Metric,
    pub nodes: usize,
    /// Of the first run.
    pub edges: usize,
    pub median_s: f64,
    pub min_s: f64,
    pub max_s: f64,
    pub times_s: Vec<f64>,
    /// For J_V, the median on a map that is filtered and has had its features found.
    pub prepared_s: Option<f64>,
    pub paper_s: Option<f64>,
    pub gpu: Option<GpuWork>,
}

/// Of one more plan, which is not among the timed ones.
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
        let [up, down] = [self.uploaded_bytes, self.downloaded_bytes].map(|bytes| bytes / 1000);
        write!(f, "{} dispatches in {} submissions, {up} kB up and {down} kB down", self.dispatches, self.submissions)?;
        let times: Vec<_> = self.kernels_s.iter().map(|(kernel, it)| format!("{kernel} {:.1}", 1e3 * it)).collect();
        if times.is_empty() { Ok(()) } else { write!(f, "\n    ms by its clock: {}", times.join(", ")) }
    }
}

pub struct Trial<'a> {
    pub engine: &'a Engine,
    pub map: &'a Map,
    pub config: &'a Config,
    pub metric: Metric,
    pub nodes: usize,
}

impl Trial<'_> {
    /// Each plan starts from the bare map, with nothing kept from the one before.
    pub fn time(&self, runs: u16) -> Result<Row> {
        let from_scratch = |run: u16| -> Result<_> {
            let mut scorer = setup::scorer(self.engine, self.map, self.config)?;
            Ok((self.plan(&mut scorer, run)?, scorer))
        };
        // Untimed, since the first plan compiles the shaders.
        let (edges, _) = from_scratch(0)?;
        let mut adapter = self.engine.adapter();
        let mut times = Vec::new();
        let mut prepared = Vec::new();
        for run in 0..runs {
            let started = Instant::now();
            let (_, mut scorer) = from_scratch(run)?;
            times.push(Run::after(self.engine, scorer.gpu_fault(), started.elapsed(), &Terminal).timing.compute_s);
            if self.metric == Metric::Landmarks {
                let started = Instant::now();
                self.plan(&mut scorer, run)?;
                prepared.push(started.elapsed().as_secs_f64());
            }
            adapter = adapter.filter(|_| scorer.backend() == Backend::Gpu);
        }
        // Last, when the GPU's clocks are up.
        let (outcome, work) = profile(self.engine, || adapter.map(|_| from_scratch(0)).transpose());
        outcome?;
        Ok(Row {
            backend: if adapter.is_some() { Backend::Gpu } else { Backend::Cpu },
            device: device_name(self.engine, adapter),
            metric: self.metric,
            nodes: self.nodes,
            edges,
            median_s: median(times.clone()).unwrap_or(0.0),
            min_s: times.iter().copied().fold(f64::MAX, f64::min),
            max_s: times.iter().copied().fold(0.0, f64::max),
            times_s: times,
            prepared_s: median(prepared),
            paper_s: None,
            gpu: adapter.map(|_| GpuWork {
                submissions: work.submissions,
                dispatches: work.dispatches,
                uploaded_bytes: work.uploaded,
                downloaded_bytes: work.downloaded,
                kernels_s: work.kernel_seconds,
            }),
        })
    }

    /// Returns how many edges were scored.
    fn plan(&self, scorer: &mut ViewScorer, run: u16) -> Result<usize> {
        let mut settings = self.config.mast_settings();
        settings.nodes = Some(self.nodes);
        settings.seed = self.config.seed().wrapping_add(run.into());
        Ok(mast::plan(scorer, &yard::straight_path()?, self.metric, &settings, &mut ())?.edges)
    }
}

fn median(mut times: Vec<f64>) -> Option<f64> {
    times.sort_by(f64::total_cmp);
    Some((times[times.len().checked_sub(1)? / 2] + times[times.len() / 2]) / 2.0)
}
