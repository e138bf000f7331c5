//! `viewcast rocks`: the commands that detect and classify rocks in images and train those models, and `profile`, which
//! drives a simulated rover along a line and takes a spectrum of each rock.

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
