//! `viewcast eval`: runs one of the engine's batch scorers (Gaussian process, ergodic metric or visibility) on paths or
//! poses that the user supplies, without planning.

pub mod ergodic;
pub mod gp;
mod gp_files;
mod summary;
pub mod visibility;
