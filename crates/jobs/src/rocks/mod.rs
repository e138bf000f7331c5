//! Rocks: their detector, their classifier, and the traverse that takes their spectra.

mod classes;
pub mod detect;
mod evaluate;
mod export;
mod labelled;
pub mod models;
pub mod profile;
pub(crate) mod report;
pub mod settings;
mod train;

use anyhow::Result;

pub use self::evaluate::{Judged, Judgement, RatesRow};

#[derive(clap::Subcommand)]
pub enum Job {
    /// Find the rocks in an image
    Detect(detect::command::Arguments),
    /// Train a detector on a folder of images and masks
    Train(train::Arguments),
    /// Measure a detector's precision and recall on a folder of images and masks
    Evaluate(evaluate::Arguments),
    /// Label each image as a type of rock, or as background
    Classify(classes::classify::Arguments),
    /// Write examples for a classifier: simulated views, or crops of images that have masks
    Examples(classes::examples::Arguments),
    /// Train a classifier on a folder of images for each class
    TrainClassifier(classes::train::Arguments),
    /// Drive a simulated rover along a transect, and take a spectrum of each rock that there is time for
    Profile(profile::command::Arguments),
    /// Write a profile's catalogue as CSV and GeoJSON
    Export(export::Arguments),
}

pub fn run(job: &Job) -> Result<()> {
    match job {
        Job::Detect(arguments) => detect::command::run(arguments),
        Job::Train(arguments) => train::run(arguments),
        Job::Evaluate(arguments) => evaluate::run(arguments),
        Job::Classify(arguments) => classes::classify::run(arguments),
        Job::Examples(arguments) => classes::examples::run(arguments),
        Job::TrainClassifier(arguments) => classes::train::run(arguments),
        Job::Profile(arguments) => profile::command::run(arguments),
        Job::Export(arguments) => export::run(arguments),
    }
}
