//! Each planner from its inputs to its results, as the program and the Python package both run it. A job prints
//! nothing: it tells a [`Listener`], and writes only to the folder that its [`Caller`] names.

mod caller;
pub mod cover;
pub mod density;
pub mod detect;
pub mod drift;
pub mod explore;
pub mod inspect;
pub mod models;
mod outcome;
pub mod plan;
pub mod profile;
mod rows;
pub mod scout;
mod source;
pub mod survey;

pub use self::{
    caller::{Caller, Listener, Task},
    outcome::Outcome,
    rows::{PlaceRow, Seconds},
    source::Source,
};
pub use crate::{
    config::Config,
    failure::{Failure, FailureKind},
    ground::{Frames, MapArguments},
    run::device_name,
    setup::{engine, masking_scorer, scorer, set_camera},
};
