//! Which detector or classifier a job runs.

use std::path::{Path, PathBuf};

use anyhow::Result;
use viewcast_core::InvalidInput;
use viewcast_formats::read_bytes;
use viewcast_perception::rocks::{self, Classifier, Detector, ModelFileError};

use crate::{common::error::BadInput, rocks::settings::MethodFlag};

/// Far more than any model takes.
const MAX_BYTES: u64 = 16 << 20;

#[derive(clap::Args, Default)]
pub struct Choice {
    /// Which built-in detector to use [default: network]
    #[arg(long, value_enum, conflicts_with = "model")]
    pub method: Option<MethodFlag>,
    /// A detector that `rocks train` wrote
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
    /// The least score of a detection, from 0 to 1; a lower one finds more rocks and more that are none
    #[arg(long, value_name = "SCORE", allow_negative_numbers = true)]
    pub threshold: Option<f64>,
}

impl Choice {
    /// `usual` is for when no flag names one.
    pub fn detector(&self, usual: MethodFlag) -> Result<Detector> {
        let detector = match &self.model {
            Some(file) => read(file, Detector::from_bytes)?,
            None => rocks::built_in(self.method.unwrap_or(usual).into())?,
        };
        let threshold = self.threshold.map_or(detector.threshold(), |score| score as f32);
        Ok(detector.with_threshold(threshold).map_err(|fault| InvalidInput::new("--threshold", fault.problem()))?)
    }
}

/// That of `--model`, or else the built-in one.
pub fn classifier(file: Option<&Path>) -> Result<Classifier> {
    file.map_or_else(|| Ok(rocks::built_in_classifier()?), |file| read(file, Classifier::from_bytes))
}

fn read<T>(file: &Path, decode: fn(&[u8]) -> Result<T, ModelFileError>) -> Result<T> {
    decode(&read_bytes(file, MAX_BYTES)?).map_err(|error| match error {
        ModelFileError::Input(fault) => fault.into(),
        error => BadInput(format!("{}: {error}", file.display())).into(),
    })
}
