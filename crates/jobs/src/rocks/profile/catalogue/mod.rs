//! Stores the catalogue of `viewcast rocks profile`: the rocks that the rover found and the spectra that it took. It is
//! one SQLite file, with one transaction for each of the rover's steps.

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
