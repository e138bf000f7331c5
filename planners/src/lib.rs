//! Viewcast's planners, one module a method. Each proposes candidates in batches and keeps the best.
//!
//! One name has one role in all of them:
//! - A `Plan` is what planning gives. It comes from the module's `plan`, or from its `Planner` where something is kept
//!   between calls. Neither commands a device.
//! - A loop commands devices, one `step` at a time, until that gives `None`. (A ride has no end of its own.) It fails
//!   with a [`LoopError`], or in [`drive`] with a `DriveError`. The devices have then been halted, and each later step
//!   gives `Stopped`.
//! - A `Mission` says where to go. Settings are named for their job, and have `validate`.
//! - Arguments run from the engine, through the devices and the inputs, to the settings and last the progress.
//! - A `time` is a moment and a `duration` a span. A `budget` is on the devices' clock, and `computing` on the
//!   computer's. They are seconds in `f64`; only a device's own stamp is a `Duration`.
//! - Whatever holds a scorer has `backend` and `gpu_fault`.

mod dijkstra;
pub mod drive;
mod error;
pub mod explore;
mod geometry;
pub mod inspect;
mod loops;
pub mod mast;
pub mod rocks;
pub mod route;
mod rover;
pub mod scout;
mod smoothing;
pub mod survey;

pub use error::{LoopError, PlanError};
pub use smoothing::smooth_path;
