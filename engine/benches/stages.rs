//! Prints the microseconds of each CPU stage at every SIMD level, at 640 x 480 on one thread. Each figure is the mean
//! over views in all directions, taking each view's best of a few runs. `cargo bench` at the root and `viewcast bench`
//! time whole scores, and the GPU.

mod workload;

use std::time::Instant;

use viewcast_core::Camera;
use viewcast_engine::{
    ViewSettings,
    internals::{
        CameraPose, Scene, SimdLevel,
        cpu::{ContrastMap, FeatureSet, PairWorkspace, ViewWorkspace},
        job, rows,
    },
};
use viewcast_shaders::layouts::Row;

use self::workload::{RICH, ground, view};

/// Each ground's name, and its stones to the square metre.
const GROUNDS: [(&str, usize); 2] = [("rich", RICH), ("bare", 1)];
const VIEWS: usize = 48;
const RUNS: usize = 15;

/// Each stage's minimum time so far for each view.
#[derive(Default)]
struct Times(Vec<(&'static str, [f64; VIEWS])>);

impl Times {
    fn of<T>(&mut self, stage: &'static str, index: usize, work: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let result = std::hint::black_box(work());
        let microseconds = 1e6 * started.elapsed().as_secs_f64();
        let known = self.0.iter().position(|(name, _)| *name == stage).unwrap_or_else(|| {
            self.0.push((stage, [f64::MAX; VIEWS]));
            self.0.len() - 1
        });
        self.0[known].1[index] = self.0[known].1[index].min(microseconds);
        result
    }
}

fn run(times: &mut Times, level: SimdLevel, scene: &Scene, poses: &[CameraPose]) {
    let mut view = ViewWorkspace::new(level.token, scene);
    let contrast = ContrastMap::new(level.token, scene);
    for (index, pose) in poses.iter().enumerate() {
        times.of("rows", index, || view.lay_out(scene, pose));
        times.of("mask", index, || view.mask(scene));
        times.of("clearance", index, || view.clearance());
        times.of("contrast", index, || view.contrast(&contrast));
        times.of("count", index, || view.warp_and_count(scene));
    }

    let mut sets: Vec<_> = poses.iter().map(|_| FeatureSet::default()).collect();
    for (index, (pose, set)) in poses.iter().zip(&mut sets).enumerate() {
        view.lay_out(scene, pose);
        view.mask(scene);
        view.clearance();
        times.of("warp", index, || view.warp(scene));
        times.of("fast", index, || view.count(scene));
        times.of("noise", index, || view.noise(pose.key(0)));
        times.of("fast, select", index, || view.select());
        times.of("describe", index, || set.fill(level.token, &scene.params, view.describe()));
    }

    let mut pair = PairWorkspace::new(level.token, &scene.params);
    for index in 0..VIEWS {
        let ends = if index == 0 { [1, 0] } else { [index - 1, index] };
        let job = job(scene, &ends.map(|end| poses[end]));
        let mut motion = times.of("matching", index, || pair.matching(ends.map(|end| &sets[end]), &job));
        times.of("ransac", index, || pair.ransac(job.seed, &mut motion));
        times.of("pose, spread", index, || {
            pair.pose(&mut motion);
            pair.spread(&mut motion);
        });
    }
}

fn taps(scene: &Scene, pose: &CameraPose) -> u32 {
    let mut lines = [Row::default(); 480];
    rows::lay_out(scene, pose, &mut lines);
    lines.iter().map(|row| (row.end - row.first) << row.taps_log2).sum()
}

fn main() {
    let levels = SimdLevel::available();
    for (name, stones) in GROUNDS {
        let scene = Scene::new(&ground(stones), &Camera::default(), &ViewSettings::default()).unwrap();
        let poses: Vec<_> = (0..VIEWS).map(|index| CameraPose::new(&scene, &view(index)).unwrap()).collect();
        let mut columns: Vec<_> = levels.iter().map(|_| Times::default()).collect();

        // The levels take turns, so that other load on the machine affects them equally.
        for _ in 0..RUNS {
            columns.iter_mut().zip(&levels).for_each(|(times, &level)| run(times, level, &scene, &poses));
        }

        let taps = poses.iter().map(|pose| taps(&scene, pose)).sum::<u32>() / VIEWS as u32;
        println!("\nOn {name} ground, with {taps} taps a view:\n");
        println!("| Stage | {} |", levels.iter().map(|level| level.name).collect::<Vec<_>>().join(" | "));
        println!("{}|", "|---".repeat(1 + levels.len()));
        for (row, (stage, _)) in columns[0].0.iter().enumerate() {
            let mean = |times: &Times| format!("{:.0}", times.0[row].1.iter().sum::<f64>() / VIEWS as f64);
            println!("| {stage} | {} |", columns.iter().map(mean).collect::<Vec<_>>().join(" | "));
        }
    }
}
