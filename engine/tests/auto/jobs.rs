//! One job for each way in which an evaluator uses the scheduler. The tests and `benches/faults.rs` share them.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast_core::{Camera, Cloud, GreyImage, Map, Points, Pose3, Progress, SensorModel, View};
use viewcast_engine::{
    Engine, EngineError, ViewScorer, ViewSettings,
    ergodic::{Density, ErgodicScorer},
    gp::{GaussianProcess, Kernel},
    visibility::VisibilityScorer,
};

/// Makes one call with the items of a numbered round, and returns its results as numbers.
pub type Evaluator = Box<dyn FnMut(usize, &mut dyn Progress) -> Result<Vec<f64>, EngineError>>;

#[derive(Clone, Copy)]
pub struct Job {
    pub name: &'static str,
    /// How far a GPU's number may be from the CPU's, as a fraction of the largest.
    tolerance: f64,
    /// Makes an evaluator whose calls have this many items.
    pub open: fn(&Engine, usize) -> Evaluator,
}

pub const CORNERS: Job = Job { name: "corners", tolerance: 0.0, open: corners };
pub const PAIRS: Job = Job { name: "pairs", tolerance: 0.0, open: pairs };
pub const DRIFT: Job = Job { name: "drift", tolerance: 0.1, open: drift };
pub const GP: Job = Job { name: "gp", tolerance: 1e-3, open: gp };
pub const ERGODIC: Job = Job { name: "ergodic", tolerance: 1e-3, open: ergodic };
pub const VISIBILITY: Job = Job { name: "visibility", tolerance: 1e-4, open: visibility };
pub const ALL: [Job; 6] = [CORNERS, PAIRS, DRIFT, GP, ERGODIC, VISIBILITY];

impl Job {
    pub fn is_right(&self, found: &[f64], expected: &[f64]) -> bool {
        let largest = expected.iter().fold(0.0, |max, value| value.abs().max(max));
        let is_near = |(found, expected): (&f64, &f64)| (found - expected).abs() <= self.tolerance * largest;
        largest > 0.0 && found.len() == expected.len() && found.iter().zip(expected).all(is_near)
    }
}

fn numbers(seed: usize, count: usize) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed as u64);
    (0..count).map(|_| random.random()).collect()
}

/// Squares of random brightness, on 8 m by 8 m.
pub fn gravel(seed: usize) -> Map {
    const SIDE: usize = 400;
    let greys = numbers(seed, SIDE * SIDE);
    let cells = (0..SIDE * SIDE).map(|cell| (255.0 * greys[cell / SIDE / 5 * SIDE + cell % SIDE / 5]) as u8);
    Map::new(GreyImage::new(SIDE, SIDE, cells.collect()).unwrap(), 0.02).unwrap()
}

pub fn view_scorer(engine: &Engine, map: &Map) -> ViewScorer {
    let camera = Camera::from_field_of_view(128, 96, [1.2, 0.9]).unwrap();
    ViewScorer::new(engine, map, &camera, &ViewSettings::default()).unwrap()
}

/// A drive over the gravel, which no two rounds share.
pub fn views(round: usize, count: usize) -> Vec<View> {
    let y = 3.0 + 2.0 * numbers(round, 1)[0];
    (0..count).map(|step| View::new(2.0 + 2.0 * step as f64 / count as f64, y, 0.0, 0.0, 1.0)).collect()
}

/// Joins each of a quarter as many views to the four after it.
pub fn steps(round: usize, count: usize) -> (Vec<View>, Vec<[usize; 2]>) {
    (views(round, count / 4 + 5), (0..count).map(|pair| [pair / 4, pair / 4 + 1 + pair % 4]).collect())
}

fn corners(engine: &Engine, count: usize) -> Evaluator {
    let mut scorer = view_scorer(engine, &gravel(0));
    Box::new(move |round, progress| {
        Ok(scorer.count_corners(&views(round, count), progress)?.into_iter().map(f64::from).collect())
    })
}

fn pairs(engine: &Engine, count: usize) -> Evaluator {
    let mut scorer = view_scorer(engine, &gravel(0));
    Box::new(move |round, progress| {
        let (views, pairs) = steps(round, count);
        Ok(scorer.odometry(&views, &pairs, progress)?.iter().map(|result| result.matches.into()).collect())
    })
}

fn drift(engine: &Engine, count: usize) -> Evaluator {
    let mut scorer = view_scorer(engine, &gravel(0));
    Box::new(move |round, progress| {
        let (views, pairs) = steps(round, count);
        Ok(scorer.estimate_steps(&views, &pairs, progress)?.iter().map(|step| step.matches.into()).collect())
    })
}

fn gp(engine: &Engine, count: usize) -> Evaluator {
    const OBSERVED: usize = 100;
    let train = Points::new(2, numbers(0, 2 * OBSERVED)).unwrap();
    let values = numbers(1, OBSERVED);
    let mut process = GaussianProcess::new(engine, &Kernel::new(0.1, 1.0, &[0.1, 0.1], 0.1), &train).unwrap();
    Box::new(move |round, progress| {
        let found = process.predict(&values, &Points::new(2, numbers(round, 2 * count))?, progress)?;
        Ok(found.iter().flat_map(|prediction| [prediction.mean, prediction.variance]).collect())
    })
}

fn ergodic(engine: &Engine, count: usize) -> Evaluator {
    const LENGTH: usize = 32;
    let density = Density::new(&[[0.0, 1.0]; 2], &[3, 3], numbers(0, 9)).unwrap();
    let mut scorer = ErgodicScorer::new(engine, density, &[32]).unwrap();
    Box::new(move |round, progress| {
        scorer.metrics(&Points::new(2, numbers(round, 2 * LENGTH * count))?, LENGTH, progress)
    })
}

fn visibility(engine: &Engine, count: usize) -> Evaluator {
    let points = |seed, count: usize| -> Vec<[f64; 3]> {
        numbers(seed, 3 * count).as_chunks().0.iter().map(|point| point.map(|value| 20.0 * value)).collect()
    };
    let objectives = Cloud::new(points(usize::MAX, 500)).unwrap();
    let mut scorer = VisibilityScorer::new(engine, &SensorModel::front_and_back(), [2, 2, 2]).unwrap();
    Box::new(move |round, progress| {
        let states: Vec<_> = points(round, count).into_iter().map(|at| Pose3::facing(at, [-1.0; 3])).collect();
        Ok(scorer.sights(&states, &objectives, progress)?.iter().map(|sight| sight.distance).collect())
    })
}
