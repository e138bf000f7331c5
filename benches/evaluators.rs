//! Times the engine's evaluators with Criterion: J_V, J_F, J_D, the Gaussian process and the ergodic metric.
//!
//! Each runs on the CPU with all its cores, and on a hardware GPU if there is one. Criterion reports throughput in
//! elements a second, and each group's name says what an element is.

use std::f64::consts::TAU;

use criterion::{BatchSize, Bencher, Criterion, SamplingMode, Throughput};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast::{
    Adapter, BackendChoice, Camera, Engine, EngineSettings, GreyImage, Map, Points, View, ViewScorer, ViewSettings,
    ergodic::{Density, ErgodicScorer},
    gp::{GaussianProcess, Kernel},
};

/// The engines to time, each with its name in the report.
type Backends = [(&'static str, Engine)];

fn main() {
    let criterion = &mut Criterion::default().sample_size(20).configure_from_args();
    let backends = backends();
    let map = stony_ground();

    landmarks(criterion, &backends, &map);
    corners(criterion, &backends, &map);
    odometry(criterion, &backends, &map);
    gaussian_process(criterion, &backends);
    ergodic_metric(criterion, &backends);
    criterion.final_summary();
}

/// J_V. The scorer keeps the map's corners, so this times counting them and not finding them.
fn landmarks(criterion: &mut Criterion, backends: &Backends, map: &Map) {
    let views = views_around_a_circle(4096);
    measure(criterion, backends, "jv_views", views.len(), |bencher, engine| {
        let mut scorer = view_scorer(engine, map);
        scorer.count_landmarks(&views, &mut ()).unwrap();
        bencher.iter(|| scorer.count_landmarks(&views, &mut ()).unwrap());
    });
}

/// J_F, which renders each view and counts its corners.
fn corners(criterion: &mut Criterion, backends: &Backends, map: &Map) {
    let views = views_around_a_circle(256);
    measure(criterion, backends, "jf_views", views.len(), |bencher, engine| {
        let mut scorer = view_scorer(engine, map);
        scorer.count_corners(&views[..1], &mut ()).unwrap();
        bencher.iter(|| scorer.count_corners(&views, &mut ()).unwrap());
    });
}

/// J_D from each view to each of the next four, including the rendering of the views.
fn odometry(criterion: &mut Criterion, backends: &Backends, map: &Map) {
    let views = views_around_a_circle(64);
    let mut pairs = Vec::new();
    for from in 0..views.len() {
        pairs.extend((1..=4).map(|ahead| [from, (from + ahead) % views.len()]));
    }

    measure(criterion, backends, "jd_pairs", pairs.len(), |bencher, engine| {
        // A scorer caches features, so each run needs a new one.
        bencher.iter_batched_ref(
            || view_scorer(engine, map),
            |scorer| scorer.odometry(&views, &pairs, &mut ()).unwrap(),
            BatchSize::PerIteration,
        );
    });
}

/// The log-determinant of each path's covariance, given 200 observations.
fn gaussian_process(criterion: &mut Criterion, backends: &Backends) {
    const PATHS: usize = 1024;
    const PATH_LENGTH: usize = 32;

    let kernel = Kernel::new(0.1, 1.0, &[0.1, 0.1], 0.05);
    let observed = points_in_the_unit_square(200, 1);
    let paths = points_in_the_unit_square(PATHS * PATH_LENGTH, 2);

    measure(criterion, backends, "gp_paths", PATHS, |bencher, engine| {
        let mut process = GaussianProcess::new(engine, &kernel, &observed).unwrap();
        bencher.iter(|| process.log_determinants(&paths, PATH_LENGTH, &mut ()).unwrap());
        assert_eq!(process.finished_on_cpu(), 0, "the GPU left paths to the CPU, so this is not its time");
    });
}

/// The ergodic metric with 16 modes on each of two axes.
fn ergodic_metric(criterion: &mut Criterion, backends: &Backends) {
    const TRAJECTORIES: usize = 1024;
    const TRAJECTORY_LENGTH: usize = 128;

    let weights = (1..=32 * 32).map(f64::from).collect();
    let density = Density::new(&[[0.0, 1.0]; 2], &[32, 32], weights).unwrap();
    let trajectories = points_in_the_unit_square(TRAJECTORIES * TRAJECTORY_LENGTH, 3);

    measure(criterion, backends, "ergodic_trajectories", TRAJECTORIES, |bencher, engine| {
        let mut scorer = ErgodicScorer::new(engine, density.clone(), &[16]).unwrap();
        bencher.iter(|| scorer.metrics(&trajectories, TRAJECTORY_LENGTH, &mut ()).unwrap());
    });
}

/// Runs one benchmark on every backend. Each of its iterations scores `batch_size` elements.
fn measure(
    criterion: &mut Criterion,
    backends: &Backends,
    name: &str,
    batch_size: usize,
    benchmark: impl Fn(&mut Bencher<'_>, &Engine),
) {
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Elements(batch_size as u64));
    group.sampling_mode(SamplingMode::Flat);
    for (backend, engine) in backends {
        group.bench_function(*backend, |bencher| benchmark(bencher, engine));
    }
    group.finish();
}

/// The CPU, and the best hardware GPU if there is one. A software adapter's time says nothing about a GPU's.
fn backends() -> Vec<(&'static str, Engine)> {
    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    let cpu = Engine::new(&settings).unwrap();

    let mut backends = vec![("cpu", cpu.clone())];
    if let Some(adapter) = Adapter::all().iter().find(|adapter| !adapter.is_software()) {
        backends.push(("gpu", cpu.on(adapter).unwrap()));
    }
    backends
}

/// A scorer for the default camera, of 640 x 480 pixels.
fn view_scorer(engine: &Engine, map: &Map) -> ViewScorer {
    ViewScorer::new(engine, map, &Camera::default(), &ViewSettings::default()).unwrap()
}

/// Square stones of random size and brightness on grey sand, 16 m square at 1 cm a cell.
fn stony_ground() -> Map {
    const SIDE: usize = 1600;
    const STONES: usize = 50_000;

    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut cells = vec![128; SIDE * SIDE];
    for _ in 0..STONES {
        let size = random.random_range(2..10);
        let left = random.random_range(0..SIDE - size);
        let top = random.random_range(0..SIDE - size);
        let grey: u8 = random.random_range(30..226);
        for row in top..top + size {
            cells[row * SIDE + left..][..size].fill(grey);
        }
    }
    Map::new(GreyImage::new(SIDE, SIDE, cells).unwrap(), 0.01).unwrap()
}

/// Views from a rover that drives once around a circle of 2 m radius, with its mast turned 0.5 rad to the left.
fn views_around_a_circle(count: usize) -> Vec<View> {
    let view = |index: usize| {
        let heading = TAU * index as f64 / count as f64;
        View::new(8.0 + 2.0 * heading.sin(), 8.0 - 2.0 * heading.cos(), heading, 0.5, 40f64.to_radians())
    };
    (0..count).map(view).collect()
}

fn points_in_the_unit_square(count: usize, seed: u64) -> Points {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    Points::new(2, (0..2 * count).map(|_| random.random_range(0.0..1.0)).collect()).unwrap()
}
