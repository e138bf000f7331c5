//! The 3-D visual odometry solver, for drift prediction and for pairs of views that the planar solver cannot handle. It
//! works between any two camera poses, from features with depths. It does not depend on the renderer, and runs on the
//! CPU for both backends.

mod keyframe;
mod normal;
mod precision;
mod solver;
mod store;

pub(crate) use self::{solver::Solution, store::Keyframes};
