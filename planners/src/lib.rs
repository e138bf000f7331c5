//! Viewcast's planners, with one module for each method. Each proposes candidates in batches and keeps the best.
//!
//! These names mean the same in every module:
//! - A `Plan` is the result of planning. It comes from the module's `plan` function, or from its `Planner` if state is
//!   kept between calls. Neither commands a device.
//! - A [`Behaviour`] commands a [`Robot`], one `step` at a time. Several can take turns on one robot; see [`robot`].
//! - A control loop, such as [`drive::Drive`] or [`inspect::Inspector`], owns its devices. Call its `step` until it
//!   returns `None`. (A `Ride`, which only points the mast while the rover's own navigation drives, never ends by
//!   itself.) After a [`LoopError`] the devices have been halted, and every later step returns [`LoopError::Stopped`].
//! - A `Mission` says where to go. Settings are named for their planner, and have `validate`.
//! - Arguments come in the order engine, devices, inputs, settings and progress callback.
//! - A `time` is a moment and a `duration` is a span. A `budget` is measured on the devices' clock, and `computing` on
//!   the computer's. All are seconds in `f64`; only a device's own timestamp is a `Duration`.
//! - Every type that owns one of the engine's scorers has the methods `backend` and `gpu_fault`.

mod dijkstra;
mod distance_transform;
pub mod drive;
mod error;
pub mod explore;
mod geometry;
pub mod inspect;
pub mod mast;
pub mod mount;
pub mod robot;
pub mod rocks;
pub mod route;
pub mod scout;
mod smoothing;
pub mod survey;

pub use error::{LoopError, PlanError};
pub use robot::{Behaviour, Robot};
pub use smoothing::smooth_path;
