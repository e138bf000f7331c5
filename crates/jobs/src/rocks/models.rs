//! Loads the rock detector or the rock classifier, either built in or from a `--model` file, and defines the flags that
//! choose the detector.

use std::path::{Path, PathBuf};

use anyhow::Result;
use viewcast_core::{InvalidInput, argument};
use viewcast_formats::read_bytes;
use viewcast_perception::rocks::{self, Classifier, Detector, ModelFileError, TrainError};

use super::settings::{MethodFlag, RocksOptions};
use crate::{
    common::error::{BadInput, rename_to_flag},
    config::Config,
};

/// The error message for `--camera`, in commands that run a model on the user's images.
pub(super) const UNDISTORT_FIRST: Option<&str> = Some("does not apply to this command; undistort the images first");
/// The largest model file that is read. Real models are far smaller.
const MAX_MODEL_BYTES: u64 = 16 << 20;

#[derive(clap::Args, Default)]
pub struct DetectorInputs {
    /// Which built-in detector to use [default: network]
    #[arg(long, value_enum, conflicts_with = "model")]
    pub method: Option<MethodFlag>,
    /// A detector that `rocks train` wrote
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
    /// The minimum score of a detection, from 0 to 1; a lower one finds more rocks and more false detections
    #[arg(long, value_name = "SCORE", allow_negative_numbers = true)]
    pub threshold: Option<f64>,
}

impl DetectorInputs {
    /// Loads the detector. If neither `--model` nor `--method` was passed, the config chooses the method.
    pub fn load(&self, config: &Config) -> Result<Detector> {
        let RocksOptions { method, .. } = config.get();
        let detector = match &self.model {
            Some(file) => read(file, Detector::from_bytes)?,
            None => rocks::built_in(self.method.unwrap_or(method).into())?,
        };
        let threshold = self.threshold.map_or(detector.threshold(), |score| score as f32);
        Ok(detector
            .with_threshold(threshold)
            .map_err(|error| InvalidInput::new(argument("threshold"), error.problem()))?)
    }
}

/// Reads the classifier in `file`, or returns the built-in one.
pub fn load_classifier(file: Option<&Path>) -> Result<Classifier> {
    match file {
        Some(file) => read(file, Classifier::from_bytes),
        None => Ok(rocks::built_in_classifier()?),
    }
}

/// Converts a training error, so that one about the inputs is reported as bad input.
pub(super) fn training_error(error: TrainError) -> anyhow::Error {
    match error {
        TrainError::Input(error) => rename_to_flag(error, &["steps"]).into(),
        error => error.into(),
    }
}

fn read<T>(file: &Path, decode: fn(&[u8]) -> Result<T, ModelFileError>) -> Result<T> {
    decode(&read_bytes(file, MAX_MODEL_BYTES)?).map_err(|error| match error {
        ModelFileError::Input(error) => error.into(),
        error => BadInput(format!("{}: {error}", file.display())).into(),
    })
}
