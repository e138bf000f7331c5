//! Viewcast's planners, one module a method. Each proposes candidates in batches and keeps the best.

mod error;
pub mod mast;

pub use error::PlanError;
