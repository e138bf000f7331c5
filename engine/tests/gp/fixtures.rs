//! The kernels, points and assertions that the Gaussian process's cases share.

use rand::RngExt;
use viewcast_core::Points;
use viewcast_engine::{
    Engine,
    gp::{GaussianProcess, Kernel},
};

use crate::harness::Random;

pub fn kernel(noise: f64) -> Kernel {
    Kernel::new(0.1, 1.0, &[0.6, 0.9, 1.3], noise)
}

pub fn numbers(random: &mut Random, count: usize) -> Vec<f64> {
    (0..count).map(|_| random.random_range(-2.0..2.0)).collect()
}

pub fn scatter(random: &mut Random, count: usize, inputs: usize) -> Points {
    Points::new(inputs, numbers(random, count * inputs)).unwrap()
}

/// Random walks of `length` points, whose steps are up to twice `step` along each axis.
pub fn walks(random: &mut Random, [count, length, inputs]: [usize; 3], step: f64) -> Points {
    let mut values = numbers(random, count * length * inputs);
    for at in (0..values.len()).filter(|at| at / inputs % length > 0) {
        values[at] = values[at - inputs] + step * values[at];
    }
    Points::new(inputs, values).unwrap()
}

pub fn mapped(points: &Points, change: impl Fn(f64) -> f64) -> Points {
    Points::new(points.dimensions(), points.coordinates().iter().copied().map(change).collect()).unwrap()
}

pub fn joined(parts: &[&Points]) -> Points {
    Points::new(parts[0].dimensions(), parts.iter().flat_map(|part| part.coordinates()).copied().collect()).unwrap()
}

pub fn scores(engine: &Engine, kernel: &Kernel, train: &Points, paths: &Points, length: usize) -> Vec<Option<f64>> {
    GaussianProcess::new(engine, kernel, train).unwrap().log_determinants(paths, length, &mut ()).unwrap()
}

/// What the engine promises of a log-determinant on the GPU, and what f64 gives on well-posed problems.
pub fn tolerance(engine: &Engine) -> f64 {
    if engine.adapter().is_some() { 0.02 } else { 1e-8 }
}

#[track_caller]
pub fn assert_near(found: &[Option<f64>], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            found.is_some_and(|found| (found - expected).abs() <= tolerance),
            "{index}: {found:?} is not {expected}"
        );
    }
}
