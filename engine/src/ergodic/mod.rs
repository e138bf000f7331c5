//! The ergodic metric of batches of trajectories, and its gradient, in one to three dimensions.
//!
//! The basis is a product of cosines, so a trajectory's coefficients are a matrix product of one table of waves for
//! each axis. Backends see only the unit cube and cosines that are not normalised.

mod basis;
mod cpu;
mod density;
mod gpu;
mod scorer;
pub(crate) mod self_test;

pub use density::Density;
pub use scorer::{ErgodicScorer, Gradients};

/// What a backend gives for each trajectory.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Metric,
    /// The metric, and then its slope along each coordinate.
    Gradient,
    /// The sum of each mode over the points, laid out as the basis pads them.
    Sums,
}

/// Trajectories of one length, whose metric is the sum over modes of `weight * (share * sum - goal)²`.
#[derive(Clone, Copy)]
struct Job<'a> {
    basis: &'a basis::Basis,
    goals: &'a [f64],
    share: f64,
    length: usize,
    wanted: Wanted,
}

impl Job<'_> {
    /// Coordinates in a trajectory.
    fn inputs(&self) -> usize {
        self.length * self.basis.dimensions()
    }

    /// Values that each gives.
    fn outputs(&self) -> usize {
        match self.wanted {
            Wanted::Metric => 1,
            Wanted::Gradient => 1 + self.inputs(),
            Wanted::Sums => self.goals.len(),
        }
    }

    /// Multiply-adds that each takes, at most.
    fn products(&self) -> usize {
        self.length * self.goals.len() * if self.wanted == Wanted::Gradient { 4 } else { 1 }
    }
}
