//! Prints the host's microseconds for each edge of a mast plan by J_E, which bound how fast any GPU can make the plan.
//!
//! The kernels are skipped, and made-up motions stand in for their results. Everything else runs: sampling, joining,
//! sweeping and batching in the planner, and in the engine the ordering of pairs, the cache of features, the solver's
//! inputs and the conversion of its results.

use std::{
    error::Error,
    sync::atomic::Ordering,
    time::{Duration, Instant},
};

use viewcast_core::{Camera, GreyImage, Map, Path};
use viewcast_engine::{BackendChoice, Engine, EngineSettings, ViewScorer};
use viewcast_planners::mast::{self, MastSettings, Metric};

/// Nodes, and metres of path, as in `benches/trees.py`.
const TREES: [(usize, f64); 3] = [(2_500, 3.0), (25_000, 30.0), (100_000, 300.0)];
/// Each plan is repeated until this many nodes have been sampled.
const NODES_IN_ALL: usize = 200_000;
/// The unit of the times in `/proc`.
const TICK: Duration = Duration::from_millis(10);

/// The time that this process's threads have run, in user mode and in the kernel. Only Linux gives it.
fn cpu_time() -> Option<Duration> {
    let status = std::fs::read_to_string("/proc/self/stat").ok()?;
    let after_name = status.rsplit_once(')')?.1;
    let times = after_name.split_whitespace().skip(11).take(2);
    times.map(|ticks| Some(TICK * ticks.parse().ok()?)).sum()
}

fn measure(engine: &Engine, nodes: usize, metres: f64) -> Result<(), Box<dyn Error>> {
    let columns = metres as usize + 2;
    let map = Map::new(GreyImage::new(columns, 2, vec![0; 2 * columns])?, 1.0)?;
    let path = Path::through(&[[1.0, 1.0], [1.0 + metres, 1.0]])?;
    let mut settings = MastSettings::default();
    settings.nodes = Some(nodes);

    let repeats = NODES_IN_ALL / nodes;
    let mut fastest = Duration::MAX;
    let mut edges = 0;
    let mut views = 0;
    let cpu_before = cpu_time();
    for _ in 0..repeats {
        let mut scorer = ViewScorer::new(engine, &map, &Camera::default(), &Default::default())?;
        let described = scorer.skip_kernels();

        let started = Instant::now();
        edges = mast::plan(&mut scorer, &path, Metric::ExpectedError, &settings, &mut ())?.edges;
        fastest = fastest.min(started.elapsed());
        views = described.load(Ordering::Relaxed);
    }
    let mean_cpu = cpu_time().zip(cpu_before).map(|(after, before)| (after - before) / repeats as u32);

    let per_edge = |time: Duration| format!("{:.3}", 1e6 * time.as_secs_f64() / edges as f64);
    let cpu = mean_cpu.map_or_else(|| "-".into(), per_edge);
    println!("| {nodes} | {metres} | {edges} | {views} | {} | {cpu} |", per_edge(fastest));
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    let engine = Engine::new(&settings)?;

    println!("Microseconds an edge on {} threads: the least wall time, and the mean CPU time.\n", engine.threads());
    println!("| Nodes | Metres | Edges | Views described | Wall | CPU |\n|---|---|---|---|---|---|");
    TREES.into_iter().try_for_each(|(nodes, metres)| measure(&engine, nodes, metres))
}
