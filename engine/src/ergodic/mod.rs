//! The ergodic metric measures how far a trajectory is from spending its time in proportion to a target density. This
//! module computes the metric and its gradient for batches of trajectories, in one to three dimensions.
//!
//! The basis functions (*modes*) are products of cosines, so a trajectory's coefficients are a matrix product of cosine
//! tables, one for each axis. Backends work on the unit cube, with unnormalised cosines.

mod basis;
mod cpu;
mod density;
mod gpu;
mod scorer;
pub(crate) mod self_test;

pub use density::Density;
pub use scorer::{ErgodicScorer, Gradients};

/// What a backend returns for each trajectory.
#[derive(Clone, Copy, PartialEq)]
enum Output {
    Metric,
    /// The metric, followed by its derivative with respect to each coordinate.
    Gradient,
    /// The sum of each mode over the points, laid out as the basis pads them.
    Sums,
}

/// The parameters that a batch of equally long trajectories shares. The metric is the sum over modes of `weight *
/// (point_weight * sum - target)²`.
#[derive(Clone, Copy)]
struct Job<'a> {
    basis: &'a basis::Basis,
    /// The density's mean of each mode, minus the contribution of the points already visited.
    targets: &'a [f64],
    /// One over the number of points, including the remembered ones.
    point_weight: f64,
    length: usize,
    output: Output,
}

impl Job<'_> {
    /// Coordinates in a trajectory.
    fn inputs(&self) -> usize {
        self.length * self.basis.dimensions()
    }

    /// Output values for each trajectory.
    fn outputs(&self) -> usize {
        match self.output {
            Output::Metric => 1,
            Output::Gradient => 1 + self.inputs(),
            Output::Sums => self.targets.len(),
        }
    }

    /// An upper bound on the multiply-adds for each trajectory.
    fn products(&self) -> usize {
        self.length * self.targets.len() * if self.output == Output::Gradient { 4 } else { 1 }
    }
}
