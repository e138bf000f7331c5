//! Viewcast's planners, one module a method. Each proposes candidates in batches and keeps the best.

pub mod drive;
mod error;
pub mod mast;
pub mod route;
pub mod survey;

pub use error::PlanError;
