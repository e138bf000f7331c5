//! The reports of the `rocks` commands.

pub mod boxes;
mod detections;
mod evaluation;

pub use self::{detections::page as detections, evaluation::page as evaluation};
