//! `viewcast rocks`: the rock detector, the rock classifier, and the traverse that takes a spectrum of each rock.

pub mod classes;
pub mod detect;
pub mod evaluate;
mod evaluation;
pub mod export;
mod labelled;
pub mod models;
pub mod profile;
pub(crate) mod report;
pub mod settings;
pub mod train;
