//! Odometry between any two camera poses, from features that have a depth. It knows nothing of how they were drawn,
//! and runs on the CPU for both backends.

mod keyframe;
mod precision;
mod solver;
mod store;

pub(crate) use self::{solver::Solution, store::Keyframes};
