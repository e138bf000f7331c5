//! Code that all commands share: the `Job` trait, errors, progress reporting, input readers and the output folder.

pub mod arguments;
mod caller;
pub mod columns;
pub mod density;
pub mod drift;
pub mod error;
pub mod geojson;
pub mod ground;
pub mod hazards;
mod listener;
mod outcome;
pub mod output;
pub mod rows;
pub mod run;
pub mod setup;
pub mod site;
pub mod source;
pub mod steering;
pub mod stepping;
pub mod table;
pub mod text;

pub use self::{
    caller::{Caller, Job},
    listener::{Listener, Task},
    outcome::{Outcome, Report},
    source::Source,
};
