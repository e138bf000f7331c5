//! The visibility score, which the underwater inspection planner uses: how far a vehicle's sensors are from seeing an
//! inspection target, for batches of vehicle poses. It is Eq. 1 of Xanthidis et al.
//!
//! A *state* is a vehicle pose, an *objective* is an inspection target, and a *view point* is a sample point in a
//! sensor's field of view. A backend only picks the closest view point and objective for each state, in f32 relative to
//! the centre of the objectives. The distance between them is then computed in f64.

mod cpu;
mod gpu;
mod scorer;
pub(crate) mod self_test;

pub use scorer::{Sight, VisibilityScorer};

/// A vehicle pose, `local_from_body`, as a 3 x 4 matrix: the rotation, with the position as the last column.
type State = [[f32; 4]; 3];

/// The index of a sensor sample point, and the index of an inspection target.
type IndexPair = [u32; 2];

/// The inputs that all poses share: the sensor sample points and the inspection targets. The fourth coordinate is
/// padding, to match the shader's `vec4`.
#[derive(Clone, Copy)]
struct PointSets<'a> {
    points: &'a [[f32; 4]],
    objectives: &'a [[f32; 4]],
}
