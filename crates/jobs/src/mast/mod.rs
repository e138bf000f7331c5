//! `viewcast mast`: reads, moves, checks or resets a real pan-tilt camera mast, using the driver that the config file
//! names.

mod axis_check;
mod motion;

use std::{fmt, time::Instant};

use anyhow::{Context, Result, anyhow};
use serde::Serialize;
use viewcast_drivers::PanTilt;
use viewcast_hal::{Mast, MastLimits, conformance::check_mast};

use self::axis_check::AxisCheck;
use crate::{
    common::{Caller, Job, Outcome, error::BadInput, run::Run, setup},
    config::Config,
    devices::{Hardware, MastState, settings::CameraNumber},
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    #[command(subcommand)]
    pub action: Action,
}

#[derive(clap::Subcommand, PartialEq)]
pub enum Action {
    /// Print the mast's pointing and limits. Nothing moves
    Read,
    /// Point the mast. Ctrl-C halts it
    Move {
        /// Degrees to the left of straight ahead [default: where it is]
        #[arg(long, value_name = "DEG", allow_negative_numbers = true, required_unless_present = "tilt")]
        pan: Option<f64>,
        /// Degrees below the horizon [default: where it is]
        #[arg(long, value_name = "DEG", allow_negative_numbers = true)]
        tilt: Option<f64>,
    },
    /// Test the mast over the range that plans may use, and with a real camera, each axis's sign and scale
    Check,
    /// Clear a limit hit or an overload. A PTU sweeps its whole range, and Dynamixels go limp until they next move
    Reset,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    #[serde(flatten)]
    state: MastState,
    /// `conforms` and `by_camera` are set only by `mast check`.
    conforms: Option<bool>,
    by_camera: Option<Vec<AxisCheck>>,
}

impl Job for Inputs {
    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let started = Instant::now();
        let mut hardware = Hardware::start(&config, caller.listener)?;
        let opened = if self.action == Action::Reset { hardware.mast_after_reset() } else { hardware.mast() };
        let mut mast = require_real(opened?)?;

        let mut by_camera = None;
        match self.action {
            Action::Read | Action::Reset => (),
            Action::Move { pan, tilt } => motion::move_axes(&mut mast, pan, tilt)?,
            Action::Check => {
                // The check opens the mast again, with narrower limits.
                let limits = mast.limits();
                drop(mast);
                check_conformance(&mut hardware, &config, limits)?;

                mast = require_real(hardware.mast()?)?;
                if let Some(camera) = hardware.camera(CameraNumber { index: 0, count: 1 })? {
                    by_camera = Some(axis_check::check_axes(&mut mast, camera, config.start_pointing())?);
                }
                motion::point(&mut mast, config.start_pointing())?;
            }
        }

        let state = MastState::read(&mut mast)?;
        let run = Run::on(&setup::cpu_engine(&config)?, None, started.elapsed());
        let results = Results { run, state, conforms: (self.action == Action::Check).then_some(true), by_camera };

        let mut outcome = Outcome::new(&results, &results)?;
        let advice: Vec<_> = results.by_camera.into_iter().flatten().filter_map(|axis| axis.advice).collect();
        if !advice.is_empty() {
            outcome.failure = Some(anyhow!("the camera does not turn as the mast says: {}", advice.join("; ")));
        }
        Ok(outcome)
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "The mast is at {}", self.state)?;
        if self.conforms.is_none() {
            return Ok(());
        }
        write!(f, "It passes the conformance tests.")?;
        match &self.by_camera {
            Some(axes) => axes.iter().try_for_each(|axis| write!(f, "\n{axis}")),
            None => write!(f, " With no real camera, its signs have not been checked."),
        }
    }
}

fn require_real(mast: Option<PanTilt>) -> Result<PanTilt> {
    let advice = "give --config a file in which devices.mast is \"ptu\", \"dynamixel\" or \"ros\"";
    Ok(mast.ok_or(BadInput(format!("there is no real mast; {advice}")))?)
}

/// Runs the driver conformance tests. They stay within the range that plans use, since the mast's zero positions and
/// limits are not yet verified.
fn check_conformance(hardware: &mut Hardware, config: &Config, limits: MastLimits) -> Result<()> {
    let mut settings = config.pan_tilt_settings()?;
    let planned_ranges = config.planned_mast_ranges();
    for (axis, [min, max]) in [limits.pan, limits.tilt].into_iter().enumerate() {
        settings.axes[axis].range = Some(planned_ranges[axis].map(|angle| angle.clamp(min, max)));
    }
    check_mast(require_real(hardware.mast_with(&settings)?)?).context("the mast failed its check")
}
