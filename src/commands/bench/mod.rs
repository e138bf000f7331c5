use std::{fmt::Write, path::PathBuf, time::Instant};

use anyhow::Result;
use serde::Serialize;
use viewcast::{
    Backend, BackendChoice, Engine, Map, Progress,
    mast::{self, Metric},
};

use crate::{
    arguments::{Common, symbol},
    config::Config,
    output::Folder,
    setup::{self, Run, device_name},
    terminal::{self, Bar},
    yard,
};

const NODES: [usize; 3] = [50, 100, 250];
/// Seconds for each of `NODES` in Table 2 of Strader et al. (2020), which has no J_E.
const PAPER: [(Metric, Option<[f64; 3]>); 4] = [
    (Metric::DisplacementError, Some([2.378, 7.038, 18.29])),
    (Metric::ExpectedError, None),
    (Metric::Corners, Some([0.148, 0.340, 0.978])),
    (Metric::Landmarks, Some([0.018, 0.043, 0.120])),
];
const CAVEAT: &str = "The paper's times are from other hardware (its rover plans on a Jetson TX1), so their ratio to ours is no speed-up.";

#[derive(clap::Args)]
pub struct Arguments {
    /// Plans timed for each row, each with its own seed
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..=1000))]
    runs: u16,
    /// Write bench.json and the settings here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    runs: u16,
    results: Vec<Row>,
    note: &'static str,
}

#[derive(Serialize)]
struct Row {
    backend: Backend,
    device: String,
    metric: Metric,
    nodes: usize,
    median_s: f64,
    min_s: f64,
    max_s: f64,
    paper_s: Option<f64>,
}

pub fn run(Arguments { runs, out, common }: &Arguments) -> Result<()> {
    let config = setup::config(common)?;
    let mut engines = vec![setup::engine(&config)?];
    if config.engine.backend == BackendChoice::Auto && engines[0].adapter().is_some() {
        let mut on_cpu = config.engine.clone();
        on_cpu.backend = BackendChoice::Cpu;
        engines.push(Engine::new(&on_cpu)?);
    }
    let folder = out.as_deref().map(|out| Folder::create(out, &common.config)).transpose()?;
    let (map, started, mut bar) = (yard::map(config.seed)?, Instant::now(), Bar::new("timing"));

    let mut rows = Vec::new();
    for engine in &engines {
        for (metric, paper) in PAPER {
            // Untimed, since the first plan compiles the shaders.
            time_plans(engine, &map, &config, metric, NODES[0], 1)?;
            for (column, nodes) in NODES.into_iter().enumerate() {
                let row = time_plans(engine, &map, &config, metric, nodes, *runs)?;
                rows.push(Row { paper_s: paper.map(|times| times[column]), ..row });
                _ = bar.update(rows.len(), engines.len() * PAPER.len() * NODES.len());
            }
        }
    }
    drop(bar);

    let run = Run::on(&engines[0], engines[0].adapter().filter(|_| rows[0].backend == Backend::Gpu), started.elapsed());
    let results = Results { run, runs: *runs, results: rows, note: CAVEAT };
    if let Some(folder) = folder {
        folder.write_json("bench.json", &results)?;
        folder.write_settings(&config)?;
    }
    if common.json { terminal::print_json(&results) } else { terminal::print(results.summary()?) }
}

/// Each plan starts from the bare map, with nothing kept from the one before.
fn time_plans(engine: &Engine, map: &Map, config: &Config, metric: Metric, nodes: usize, runs: u16) -> Result<Row> {
    let (path, mut settings, mut times) = (yard::straight_path()?, config.mast_settings(), Vec::new());
    let mut adapter = engine.adapter();
    for run in 0..runs {
        (settings.nodes, settings.seed) = (Some(nodes), config.seed + u64::from(run));
        let started = Instant::now();
        let mut scorer = setup::scorer(engine, map, config)?;
        mast::plan(&mut scorer, &path, metric, &settings, &mut ())?;
        times.push(Run::of(engine, &scorer, started.elapsed()).timing.compute_s);
        adapter = adapter.filter(|_| scorer.backend() == Backend::Gpu);
    }
    times.sort_by(f64::total_cmp);
    Ok(Row {
        backend: if adapter.is_some() { Backend::Gpu } else { Backend::Cpu },
        device: device_name(engine, adapter),
        metric,
        nodes,
        median_s: (times[(times.len() - 1) / 2] + times[times.len() / 2]) / 2.0,
        min_s: times[0],
        max_s: times[times.len() - 1],
        paper_s: None,
    })
}

impl Results {
    fn summary(&self) -> Result<String> {
        let mut text = format!("Milliseconds to plan 3 m on the built-in yard, over {} runs\n", self.runs);
        for rows in self.results.chunk_by(|a, b| a.device == b.device) {
            writeln!(text, "\n{}\n  score nodes    median     least      most     paper", rows[0].device)?;
            for row in rows {
                let [median, least, most] = [row.median_s, row.min_s, row.max_s].map(|seconds| 1e3 * seconds);
                let paper = row.paper_s.map_or("-".into(), |seconds| format!("{:.0}", 1e3 * seconds));
                let (metric, nodes) = (symbol(row.metric), row.nodes);
                writeln!(text, "  {metric:<5} {nodes:>5} {median:>9.1} {least:>9.1} {most:>9.1} {paper:>9}")?;
            }
        }
        Ok(text + "\n" + CAVEAT)
    }
}
