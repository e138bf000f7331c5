//! Defines the command-line arguments of `viewcast cover`, which plans a trajectory that spends its time in proportion
//! to a given density.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use viewcast_core::{InvalidInput, argument};
use viewcast_planners::explore::Start;

use crate::common::{density::DensityInputs, error::BadInput};

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    #[command(flatten)]
    pub density: DensityInputs,
    /// Where the trajectory begins [default: the domain's centre]
    #[arg(long, value_name = "X,Y", value_delimiter = ',', allow_hyphen_values = true)]
    pub start: Vec<f64>,
    /// A unicycle's first heading, counter-clockwise from east [default: any]
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    pub heading: Option<f64>,
    /// The motion model [default: unicycle in two dimensions, and otherwise integrator]
    #[arg(long, value_enum)]
    pub motion: Option<MotionFlag>,
    /// The number of steps in the trajectory [default: 48]
    #[arg(long, value_name = "N")]
    pub steps: Option<usize>,
    /// The longest step [default: 6]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    pub step: Option<f64>,
    /// Write path.csv, cover.json, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MotionFlag {
    /// Each step turns by a bounded angle, and then goes straight ahead
    Unicycle,
    /// Each axis moves independently, by up to the step length
    Integrator,
}

impl Inputs {
    /// The start of the trajectory, which must lie within the domain's `bounds`.
    pub(super) fn start(&self, bounds: &[[f64; 2]]) -> Result<Start> {
        let centre: Vec<f64> = bounds.iter().map(|[min, max]| (min + max) / 2.0).collect();
        let mut start = Start::at(if self.start.is_empty() { &centre } else { &self.start });
        start.heading = self.heading.map(f64::to_radians);

        let flag = argument("start");
        let axes = bounds.len();
        ensure!(
            start.point.len() == axes,
            BadInput(format!("{flag} must have {axes} coordinates, as {} has", argument("extent")))
        );
        for (&coordinate, &[min, max]) in start.point.iter().zip(bounds) {
            InvalidInput::check(&flag, coordinate, min..=max)?;
        }
        Ok(start)
    }
}
