//! The ergodic metric computed from its definition, mode by mode in f64.

use std::f64::consts::PI;

use rand::RngExt;
use viewcast_core::Points;
use viewcast_engine::{
    Engine,
    ergodic::{Density, ErgodicScorer},
};

use crate::harness::Random;

pub struct Problem {
    pub density: Density,
    pub modes: Vec<usize>,
    target: Vec<f64>,
}

/// The index on each axis, the last varying fastest.
fn indices(shape: &[usize], flat: usize) -> Vec<usize> {
    (0..shape.len()).map(|axis| flat / shape[axis + 1..].iter().product::<usize>() % shape[axis]).collect()
}

impl Problem {
    pub fn new(bounds: &[[f64; 2]], cells: &[usize], weights: Vec<f64>, modes: &[usize]) -> Self {
        let density = Density::new(bounds, cells, weights.clone()).unwrap();
        let total = weights.iter().sum::<f64>();
        let mut problem = Self { density, modes: modes.into(), target: Vec::new() };
        let centre = |cell: usize| -> Vec<f64> {
            let axes = indices(cells, cell).into_iter().zip(cells).zip(bounds);
            axes.map(|((at, &count), [low, high])| low + (at as f64 + 0.5) / count as f64 * (high - low)).collect()
        };
        problem.target = problem.mean(weights.iter().enumerate().map(|(cell, weight)| (centre(cell), weight / total)));
        problem
    }

    pub fn random(random: &mut Random, modes: &[usize]) -> Self {
        let side = |_| (random.random_range(-50.0..50.0), random.random_range(0.5..200.0));
        let bounds: Vec<_> = modes.iter().map(side).map(|(low, extent)| [low, low + extent]).collect();
        let cells: Vec<usize> = modes.iter().map(|_| random.random_range(1..7)).collect();
        let weights = (0..cells.iter().product()).map(|_| random.random::<f64>().powi(3)).collect();
        Self::new(&bounds, &cells, weights, modes)
    }

    pub fn scorer(&self, engine: &Engine) -> ErgodicScorer {
        ErgodicScorer::new(engine, self.density.clone(), &self.modes).unwrap()
    }

    /// One in ten coordinates lies on an edge or just inside it, where recurrences do worst.
    pub fn scatter(&self, random: &mut Random, count: usize) -> Points {
        let coordinate = |&[low, high]: &[f64; 2]| match random.random_range(0..40) {
            0 => low,
            1 => high,
            2 | 3 => low + 1e-3 * random.random::<f64>() * (high - low),
            _ => random.random_range(low..high),
        };
        let bounds = self.density.bounds();
        Points::new(bounds.len(), bounds.iter().cycle().take(count * bounds.len()).map(coordinate).collect()).unwrap()
    }

    pub fn target(&self) -> &[f64] {
        &self.target
    }

    pub fn coefficients(&self, points: &[f64]) -> Vec<f64> {
        let points = points.chunks(self.modes.len());
        let fraction = 1.0 / points.len() as f64;
        self.mean(points.map(|point| (point.to_vec(), fraction)))
    }

    pub fn metric(&self, points: &[f64]) -> f64 {
        let term = |(mode, (own, target)): (usize, (f64, &f64))| {
            let size = indices(&self.modes, mode).iter().map(|k| k * k).sum::<usize>() as f64;
            (1.0 + size).powf(-(self.modes.len() as f64 + 1.0) / 2.0) * (own - target).powi(2)
        };
        self.coefficients(points).into_iter().zip(&self.target).enumerate().map(term).sum()
    }

    fn mean(&self, points: impl Iterator<Item = (Vec<f64>, f64)> + Clone) -> Vec<f64> {
        let coefficient = |mode: usize| {
            let mode = indices(&self.modes, mode);
            let wave = |((at, &k), [low, high]): ((f64, &usize), &[f64; 2])| {
                let norm = ((high - low) / if k == 0 { 1.0 } else { 2.0 }).sqrt();
                (PI * k as f64 * (at - low) / (high - low)).cos() / norm
            };
            let value =
                |point: Vec<f64>| point.into_iter().zip(&mode).zip(self.density.bounds()).map(wave).product::<f64>();
            points.clone().map(|(point, fraction)| fraction * value(point)).sum()
        };
        (0..self.modes.iter().product()).map(coefficient).collect()
    }
}

/// Asserts that values agree to within a fraction of the largest expected one.
#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], fraction: f64) {
    assert_eq!(found.len(), expected.len());
    let largest = expected.iter().fold(0.0, |most, value| value.abs().max(most));
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= fraction * largest, "{index}: {found} is not {expected}, of {largest}");
    }
}
