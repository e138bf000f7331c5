//! Viewcast's planners, one module a method. Each proposes candidates in batches and keeps the best.

pub mod drive;
mod error;
pub mod explore;
pub mod inspect;
pub mod mast;
pub mod rocks;
pub mod route;
mod rover;
pub mod scout;
pub mod survey;

pub use error::PlanError;
