//! Lists and dispatches the subcommands of `viewcast rocks`, which detect and classify rocks in images, train the
//! models, and take spectra of rocks in simulation.

use anyhow::Result;
use viewcast_jobs::{
    common::{Caller, Job},
    rocks::{classes, detect, evaluate, export, profile, train},
    schema,
};

use crate::{
    flags::{Flags, print},
    terminal::Terminal,
};

#[derive(clap::Subcommand)]
pub enum Rocks {
    /// Find the rocks in an image
    Detect(Flags<detect::Inputs>),
    /// Train a detector on a folder of images and masks
    Train(Flags<train::Inputs>),
    /// Measure a detector's precision and recall on a folder of images and masks
    Evaluate(Flags<evaluate::Inputs>),
    /// Label each image as a type of rock, or as background
    Classify(Flags<classes::classify::Inputs>),
    /// Write examples for a classifier: simulated views, or crops of images that have masks
    Examples(Flags<classes::examples::Inputs>),
    /// Train a classifier on a folder of images for each class
    TrainClassifier(Flags<classes::train::Inputs>),
    /// Drive a simulated rover along a transect, and take a spectrum of each rock that there is time for
    Profile(Flags<profile::Inputs>),
    /// Write a profile's catalogue as CSV and GeoJSON
    Export {
        #[command(flatten)]
        job: export::Inputs,
        /// Print one JSON object instead of the summary
        #[arg(long)]
        json: bool,
    },
}

impl Rocks {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Detect(flags) => flags.run(),
            Self::Train(flags) => flags.run(),
            Self::Evaluate(flags) => flags.run(),
            Self::Classify(flags) => flags.run(),
            Self::Examples(flags) => flags.run(),
            Self::TrainClassifier(flags) => flags.run(),
            Self::Profile(flags) => flags.run(),
            Self::Export { job, json } => {
                let caller = Caller { listener: &Terminal, config_file: None, camera_file: None };
                print(job.run(schema::defaults(), &caller)?, json)
            }
        }
    }
}
