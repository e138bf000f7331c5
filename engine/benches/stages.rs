//! Each CPU stage and each score, at 640 x 480 on one thread, on rich ground and on mostly bare ground.
//!
//! The scores also run on the best GPU adapter. A software adapter's times say nothing of a GPU's.

use std::{hint::black_box, sync::Arc};

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast_core::{Camera, GreyImage, Map, View};
use viewcast_engine::{
    Adapter, BackendChoice, Engine, EngineSettings, ViewScorer, ViewSettings,
    internals::{
        Pose, Scene, SimdLevel,
        cpu::{FeatureSet, PairWorkspace, ViewWorkspace},
        job,
    },
};
use viewcast_shaders::layouts::Motion;

/// Each ground's name, and its stones to the square metre.
const GROUNDS: [(&str, usize); 2] = [("rich", 300), ("bare", 4)];
const BATCH: usize = 16;

/// Stones on faintly grained sand, 16 m square at 1 cm a cell.
fn ground(stones_a_square_metre: usize) -> Map {
    const SIDE: usize = 1600;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut cells: Vec<u8> = (0..SIDE * SIDE).map(|_| random.random_range(125..131)).collect();
    for _ in 0..stones_a_square_metre * 256 {
        let [x, y] = [(); 2].map(|()| random.random_range(0..SIDE));
        let (radius, grey): (usize, u8) = (random.random_range(1..6), random.random_range(30..226));
        for row in y.saturating_sub(radius)..SIDE.min(y + radius + 1) {
            let half = (radius.pow(2) - row.abs_diff(y).pow(2)).isqrt();
            cells[row * SIDE..][x.saturating_sub(half)..SIDE.min(x + half + 1)].fill(grey);
        }
    }
    Map::new(GreyImage::new(SIDE, SIDE, cells).unwrap(), 0.01).unwrap()
}

/// Overlapping views along a drive that starts `offset` metres late.
fn drive(count: usize, offset: f64) -> Vec<View> {
    let view = |i: f64| View::new(2.0 + offset + 0.2 * i, 8.0, 0.0, 0.3 * (0.5 * i).sin(), 40f64.to_radians());
    (0..count).map(|i| view(i as f64)).collect()
}

fn one_thread() -> Engine {
    let mut settings = EngineSettings::default();
    (settings.backend, settings.threads) = (BackendChoice::Cpu, 1);
    Engine::new(&settings).unwrap()
}

fn stages(criterion: &mut Criterion) {
    let name = one_thread().simd();
    let level = SimdLevel::available().into_iter().find(|level| level.name == name).unwrap().token;
    for (ground_name, stones) in GROUNDS {
        let mut group = criterion.benchmark_group(format!("stages/{name}/{ground_name}"));
        let scene = Arc::new(Scene::new(&ground(stones), &Camera::default(), &ViewSettings::default()).unwrap());
        let views = drive(2, 0.0);
        let poses = [0, 1].map(|index| Pose::new(&scene, &views[index]));
        let ready = |pose: &Pose, noisy: bool| {
            let mut view = ViewWorkspace::new(level, scene.clone());
            view.lay_out(pose);
            view.mask();
            view.warp();
            view.clearance();
            if noisy {
                view.noise(pose);
            }
            view
        };

        // These overwrite their input, but their time does not depend on its values.
        let mut view = ready(&poses[0], false);
        group.bench_function("rows", |bencher| bencher.iter(|| view.lay_out(black_box(&poses[0]))));
        group.bench_function("warp", |bencher| bencher.iter(|| black_box(&mut view).warp()));
        group.bench_function("mask", |bencher| bencher.iter(|| black_box(&mut view).mask()));
        group.bench_function("clearance", |bencher| bencher.iter(|| black_box(&mut view).clearance()));
        group.bench_function("noise", |bencher| bencher.iter(|| view.noise(black_box(&poses[0]))));

        let (mut clean, mut noisy) = (ready(&poses[0], false), ready(&poses[0], true));
        let mut features = noisy.select();
        group.bench_function("fast", |bencher| bencher.iter(|| clean.count_corners()));
        // Selection takes the corners as they are found, so this includes `fast`.
        group.bench_function("select", |bencher| bencher.iter(|| noisy.select()));
        group.bench_function("describe", |bencher| bencher.iter(|| noisy.describe(black_box(&mut features))));

        let [from, to] = poses.map(|pose| {
            let mut view = ready(&pose, true);
            let mut features = view.select();
            view.describe(&mut features);
            FeatureSet::new(level, features)
        });
        let (mut pair, job) = (PairWorkspace::new(level, &scene.params), job(&scene, &poses));
        group.bench_function("matching", |bencher| bencher.iter(|| pair.matching([&from, &to], &job)));
        let mut motion = pair.matching([&from, &to], &job);
        let mut bench = |name: &str, stage: &dyn Fn(&mut Motion)| {
            group.bench_function(name, |bencher| bencher.iter(|| stage(black_box(&mut { motion }))));
            stage(&mut motion);
        };
        bench("ransac", &|motion| pair.ransac(0, motion));
        bench("pose", &|motion| pair.pose(motion));
        bench("spread", &|motion| pair.spread(motion));
        assert_eq!(motion.solved, 1, "a failed pair skips stages, so their times would mean nothing");
    }
}

fn scores(criterion: &mut Criterion) {
    let cpu = one_thread();
    let gpu = Adapter::all().first().map(|adapter| {
        let kind = if adapter.is_software() { "software" } else { "gpu" };
        (format!("{kind}-{}", adapter.api()), cpu.on(adapter).unwrap())
    });
    for (backend, engine) in [(cpu.simd().to_owned(), cpu)].into_iter().chain(gpu) {
        for (ground_name, stones) in GROUNDS {
            let mut group = criterion.benchmark_group(format!("scores/{backend}/{ground_name}"));
            group.throughput(Throughput::Elements(BATCH as u64)).sample_size(20);
            let mut scorer =
                ViewScorer::new(&engine, &ground(stones), &Camera::default(), &Default::default()).unwrap();
            let (views, pairs) = (drive(BATCH, 0.0), (0..BATCH).map(|from| [from, from + 1]).collect::<Vec<_>>());
            group.bench_function("jv", |bencher| bencher.iter(|| scorer.count_landmarks(&views, &mut ()).unwrap()));
            group.bench_function("jf", |bencher| bencher.iter(|| scorer.count_corners(&views, &mut ()).unwrap()));

            // A scorer keeps the features of the views that it has seen, so new ones must differ a little.
            let mut offset = 0.0;
            let mut odometry = |step: f64| {
                offset += step;
                scorer.odometry(&drive(BATCH + 1, offset), &pairs, &mut ()).unwrap()
            };
            group.bench_function("jd_je_new_views", |bencher| bencher.iter(|| odometry(1e-9)));
            group.bench_function("jd_je_known_views", |bencher| bencher.iter(|| odometry(0.0)));
        }
    }
}

criterion_group!(benches, stages, scores);
criterion_main!(benches);
