//! How far the sensors of a body are from seeing an objective, for batches of states: Eq. 1 of Xanthidis et al.
//!
//! A backend only picks each state's nearest pair, in f32 about the middle of the objectives. Its distance is then
//! measured in f64.

mod cpu;
mod gpu;
mod scorer;
pub(crate) mod self_test;

pub use scorer::{Sight, VisibilityScorer};

/// `local_from_body`, as three rows of a rotation that each end in a coordinate of the position.
type State = [[f32; 4]; 3];

/// The index of a view point, and that of an objective.
type Pair = [u32; 2];

/// Points have a fourth coordinate only to fit a shader's vectors.
#[derive(Clone, Copy)]
struct Job<'a> {
    points: &'a [[f32; 4]],
    objectives: &'a [[f32; 4]],
}
