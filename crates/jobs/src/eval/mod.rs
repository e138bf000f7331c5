//! `viewcast eval`: runs one of the engine's evaluators on the user's own candidates.

pub mod ergodic;
pub mod gp;
mod gp_files;
mod summary;
pub mod visibility;
