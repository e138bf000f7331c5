//! The textbook formulas, by LU decomposition, which shares nothing with the engine's Cholesky factors.

use nalgebra::{DMatrix, DVector};
use viewcast_core::Points;
use viewcast_engine::gp::Kernel;

pub fn covariance(kernel: &Kernel, a: &[&[f64]], b: &[&[f64]]) -> DMatrix<f64> {
    DMatrix::from_fn(a.len(), b.len(), |i, j| {
        let terms = kernel.terms.iter().map(|term| {
            let gaps = term.lengthscales.iter().enumerate().map(|(d, scale)| ((a[i][d] - b[j][d]) / scale).powi(2));
            term.variance * (-0.5 * gaps.sum::<f64>()).exp()
        });
        kernel.constant + terms.sum::<f64>()
    })
}

pub fn noisy(kernel: &Kernel, points: &[&[f64]]) -> DMatrix<f64> {
    covariance(kernel, points, points) + DMatrix::identity(points.len(), points.len()) * kernel.noise
}

pub fn rows(points: &Points) -> Vec<&[f64]> {
    points.iter().collect()
}

fn solve(matrix: DMatrix<f64>, right: &DMatrix<f64>) -> DMatrix<f64> {
    if matrix.is_empty() { right.clone() } else { matrix.lu().solve(right).unwrap() }
}

fn log_of_determinant(matrix: DMatrix<f64>) -> f64 {
    matrix.lu().u().diagonal().iter().map(|pivot| pivot.abs().ln()).sum()
}

pub fn log_determinants(kernel: &Kernel, train: &Points, paths: &Points, length: usize) -> Vec<f64> {
    let train = rows(train);
    let points = rows(paths);
    let crosses = covariance(kernel, &train, &points);
    let weights = solve(noisy(kernel, &train), &crosses);
    let score = |(index, path): (usize, &[&[f64]])| {
        let [crosses, weights] = [&crosses, &weights].map(|matrix| matrix.columns(index * length, length));
        log_of_determinant(noisy(kernel, path) - crosses.transpose() * weights)
    };
    points.chunks(length).enumerate().map(score).collect()
}

/// The mean and the variance at each position.
pub fn predict(kernel: &Kernel, train: &[&[f64]], values: &[f64], positions: &[&[f64]]) -> Vec<[f64; 2]> {
    let crosses = covariance(kernel, train, positions);
    let weights = solve(noisy(kernel, train), &crosses);
    let values = DVector::from_column_slice(values);
    let moments =
        |at| [weights.column(at).dot(&values), kernel.prior_variance() - weights.column(at).dot(&crosses.column(at))];
    (0..positions.len()).map(moments).collect()
}

pub fn log_evidence(kernel: &Kernel, train: &Points, values: &[f64]) -> f64 {
    let matrix = noisy(kernel, &rows(train));
    let values = DMatrix::from_column_slice(values.len(), 1, values);
    let misfit = solve(matrix.clone(), &values).dot(&values);
    -0.5 * (misfit + log_of_determinant(matrix) + values.len() as f64 * std::f64::consts::TAU.ln())
}
