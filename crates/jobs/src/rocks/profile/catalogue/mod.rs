//! The catalogue as it is stored: one SQLite file, with one transaction for each step of a profile.

mod contents;
mod format;
mod recorder;
mod tables;

pub use self::{
    contents::{AttemptRow, Contents, RockRow},
    format::FILE,
    recorder::Recorder,
    tables::{EXPORTS, Placement},
};
