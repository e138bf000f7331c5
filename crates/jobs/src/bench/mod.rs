mod hardware;
mod report;
mod timing;

use std::{fmt::Write, path::PathBuf, time::Instant};

use anyhow::Result;
use serde::Serialize;
use viewcast_core::Progress;
use viewcast_engine::{Adapter, Backend, BackendChoice, Engine};
use viewcast_planners::mast::Metric;

pub use self::timing::Row;
use self::{hardware::Hardware, timing::Trial};
use crate::{
    common::{
        arguments::{Common, symbol},
        output::Folder,
        run::Run,
        setup,
        terminal::{self, Bar, Terminal},
    },
    config::Config,
    plan::yard,
};

const NODES: [usize; 3] = [50, 100, 250];
/// Seconds for each of `NODES` in Table 2 of Strader et al. (2020), which has no J_E.
const PAPER: [(Metric, Option<[f64; 3]>); 4] = [
    (Metric::DisplacementError, Some([2.378, 7.038, 18.29])),
    (Metric::ExpectedError, None),
    (Metric::Corners, Some([0.148, 0.340, 0.978])),
    (Metric::Landmarks, Some([0.018, 0.043, 0.120])),
];
pub const CAVEAT: &str = "The paper's times are from other hardware (its rover plans on a Jetson TX1), so their ratio to ours is no speed-up.";

#[derive(clap::Args)]
pub struct Arguments {
    /// Plans timed for each row, each with its own seed
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..=1000))]
    runs: u16,
    /// Write bench.json, the settings and report.html, which has the plot, here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    run: Run,
    pub viewcast: &'static str,
    pub hardware: Hardware,
    pub runs: u16,
    /// Whether the settings are the defaults, so that the times compare with other machines'.
    pub default_settings: bool,
    pub results: Vec<Row>,
    note: &'static str,
}

/// Under `auto`: each hardware GPU by each API that has it, and then the CPU.
fn engines(config: &Config, adapters: &[Adapter]) -> Result<Vec<Engine>> {
    if config.get::<viewcast_engine::EngineSettings>().backend != BackendChoice::Auto {
        return Ok(vec![setup::engine(config, &Terminal)?]);
    }
    let mut settings = config.get::<viewcast_engine::EngineSettings>();
    settings.backend = BackendChoice::Cpu;
    let cpu = Engine::new(&settings)?;
    let mut engines = Vec::new();
    for adapter in adapters.iter().filter(|it| !it.is_software()) {
        match cpu.on(adapter) {
            Ok(engine) => engines.push(engine),
            Err(fault) => terminal::say(format_args!("warning: {} is left out: {fault}", adapter.name())),
        }
    }
    if adapters.first().is_some_and(Adapter::is_software) {
        terminal::say("note: no GPU was found, and software adapters are timed only with `--backend gpu`");
    }
    engines.push(cpu);
    Ok(engines)
}

pub fn run(Arguments { runs, out, common }: &Arguments) -> Result<()> {
    let config = setup::config(common)?;
    let adapters = if config.get::<viewcast_engine::EngineSettings>().backend == BackendChoice::Cpu {
        Vec::new()
    } else {
        Adapter::all()
    };
    let engines = engines(&config, &adapters)?;
    let inputs = common.config.iter().chain(&common.camera);
    let folder = Folder::if_asked(out.as_deref(), inputs, &["bench.json", "report.html"])?;
    let map = yard::map(config.seed())?;
    let started = Instant::now();
    let mut bar = Bar::new("timing");

    let mut rows = Vec::new();
    let mut timed = 0;
    for engine in &engines {
        let trials = PAPER.into_iter().flat_map(|(metric, paper)| (0..NODES.len()).map(move |it| (metric, paper, it)));
        let time = |(metric, paper, column): (Metric, Option<[f64; 3]>, usize)| {
            timed += 1;
            _ = bar.update(timed, engines.len() * PAPER.len() * NODES.len());
            let row = Trial { engine, map: &map, config: &config, metric, nodes: NODES[column] }.time(*runs)?;
            Ok(Row { paper_s: paper.map(|times| times[column]), ..row })
        };
        match (trials.map(time).collect::<Result<Vec<_>>>(), engine.adapter().filter(|_| engines.len() > 1)) {
            (Err(fault), Some(it)) => terminal::say(format_args!("warning: {} is left out: {fault}", it.name())),
            (some, _) => rows.extend(some?),
        }
    }
    drop(bar);

    let results = Results {
        run: Run::on(&engines[0], engines[0].adapter().filter(|_| rows[0].backend == Backend::Gpu), started.elapsed()),
        viewcast: env!("CARGO_PKG_VERSION"),
        hardware: Hardware::of(&engines[0], &adapters),
        runs: *runs,
        default_settings: config.differences(&config.cleared(), |table| table != "engine").is_empty(),
        results: rows,
        note: CAVEAT,
    };
    if let Some(folder) = &folder {
        folder.write_json("bench.json", &results)?;
        folder.write_settings(&config)?;
        folder.finish_with_report(report::page(&results)?)?;
    }
    if common.json {
        return terminal::print_json(&results);
    }
    let ending = folder.map_or("Add --out DIR to write bench.json and a plot.".into(), |folder| folder.report_line());
    terminal::print(format_args!("{}\n{CAVEAT}\n{ending}", results.summary()?))
}

impl Results {
    /// The rows of each device. Two GPUs may have the same name.
    pub fn devices(&self) -> impl Iterator<Item = &[Row]> {
        self.results.chunks(PAPER.len() * NODES.len())
    }

    pub fn summary(&self) -> Result<String> {
        let mut text = format!("Viewcast {}\n", self.viewcast);
        self.hardware.facts().iter().try_for_each(|(name, value)| writeln!(text, "{name}: {value}"))?;
        let settings =
            if self.default_settings { "the default settings" } else { "settings that are not the defaults" };
        writeln!(
            text,
            "\nMilliseconds to plan 3 m on the built-in yard, with {settings}. Runs of each: {}",
            self.runs
        )?;
        for rows in self.devices() {
            writeln!(text, "\n{}\n  score nodes    median     least      most     paper", rows[0].device)?;
            for row in rows {
                let [median, least, most] = [row.median_s, row.min_s, row.max_s].map(|seconds| 1e3 * seconds);
                let paper = row.paper_s.map_or("-".into(), |seconds| format!("{:.0}", 1e3 * seconds));
                let metric = symbol(row.metric);
                let nodes = row.nodes;
                write!(text, "  {metric:<5} {nodes:>5} {median:>9.1} {least:>9.1} {most:>9.1} {paper:>9}")?;
                let prepared =
                    row.prepared_s.map(|it| format!("  ({:.1} once the map's features are found)", 1e3 * it));
                writeln!(text, "{}", prepared.unwrap_or_default())?;
            }
            for (row, gpu) in
                rows.iter().filter(|row| row.nodes == NODES[2]).filter_map(|row| Some((row, row.gpu.as_ref()?)))
            {
                writeln!(text, "  {} at {} nodes: {gpu}", symbol(row.metric), row.nodes)?;
            }
        }
        Ok(text)
    }
}
