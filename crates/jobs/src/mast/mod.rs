//! Commissions a real mast.

mod by_camera;

use std::{
    fmt::Write,
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail, ensure};
use serde::Serialize;
use viewcast_core::Pointing;
use viewcast_drivers::PanTilt;
use viewcast_hal::{Mast, MastLimits, conformance::check_mast};

use self::by_camera::Seen;
use crate::{
    common::{error::BadInput, output::degrees, run::Run, setup, terminal},
    config::Config,
    devices::Hardware,
};

const PATIENCE: Duration = Duration::from_secs(5);
const LIMITS_ADVICE: &str = "mast_driver.pan_limits_deg and tilt_limits_deg set them, within the device's own";

#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    job: Job,
    /// The settings that name the mast, in [devices] and [mast_driver]
    #[arg(long, value_name = "FILE", global = true)]
    config: Option<PathBuf>,
    /// Print one JSON object instead of the summary
    #[arg(long, global = true)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Job {
    /// Say where it points, and what it can do. Nothing moves
    Read,
    /// Point it. Ctrl-C halts it
    Move {
        /// Degrees to the left of straight ahead [default: where it is]
        #[arg(long, value_name = "DEG", allow_negative_numbers = true, required_unless_present = "tilt")]
        pan: Option<f64>,
        /// Degrees below the horizon [default: where it is]
        #[arg(long, value_name = "DEG", allow_negative_numbers = true)]
        tilt: Option<f64>,
    },
    /// Test it over the range that plans may use, and with a real camera, each axis's sign and scale
    Check,
    /// Clear a limit hit or an overload. A PTU sweeps its whole range, and Dynamixels go limp until they next move
    Reset,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    #[serde(flatten)]
    state: State,
    /// For `check` alone.
    conforms: Option<bool>,
    by_camera: Option<Vec<Seen>>,
}

#[derive(Serialize)]
pub struct State {
    mast: String,
    pan_deg: f64,
    tilt_deg: f64,
    pan_limits_deg: [f64; 2],
    tilt_limits_deg: [f64; 2],
    slew_rate_deg_s: f64,
}

impl State {
    pub fn read(mast: &mut PanTilt) -> Result<Self> {
        let Pointing { pan, tilt } = mast.read(PATIENCE).context("the mast cannot be read")?.value;
        let limits = mast.limits();
        Ok(Self {
            mast: mast.identity(),
            pan_deg: degrees(pan),
            tilt_deg: degrees(tilt),
            pan_limits_deg: limits.pan.map(degrees),
            tilt_limits_deg: limits.tilt.map(degrees),
            slew_rate_deg_s: degrees(limits.slew_rate),
        })
    }
}

impl std::fmt::Display for State {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { mast, pan_deg, tilt_deg, pan_limits_deg: pans, tilt_limits_deg: tilts, slew_rate_deg_s: rate } =
            self;
        write!(
            f,
            "pan {pan_deg:.2} of {pans:.1?} and tilt {tilt_deg:.2} of {tilts:.1?}, at {rate:.0} degrees a second; {mast}"
        )
    }
}

pub fn run(Arguments { job, config, json }: &Arguments) -> Result<()> {
    let config = crate::schema::read(config.as_deref())?;
    let started = Instant::now();
    let mut hardware = Hardware::start(&config)?;
    let mut mast = real(if matches!(job, Job::Reset) { hardware.mast_after_reset()? } else { hardware.mast()? })?;
    let mut by_camera = None;
    match *job {
        Job::Move { pan, tilt } => {
            let now = mast.read(PATIENCE)?.value;
            let MastLimits { pan: pans, tilt: tilts, .. } = mast.limits();
            let pan = pan.map_or_else(|| unmoved("pan", now.pan, pans), |angle| Ok(angle.to_radians()))?;
            let tilt = tilt.map_or_else(|| unmoved("tilt", now.tilt, tilts), |angle| Ok(angle.to_radians()))?;
            point(&mut mast, Pointing { pan, tilt })?;
        }
        Job::Check => {
            let limits = mast.limits();
            drop(mast);
            check_conformance(&mut hardware, &config, limits)?;
            mast = real(hardware.mast()?)?;
            by_camera = hardware.camera()?.map(|camera| by_camera::measure(&mut mast, camera, &config)).transpose()?;
            point(&mut mast, config.start_pointing())?;
        }
        Job::Read | Job::Reset => (),
    }
    let state = State::read(&mut mast)?;
    let conforms = matches!(job, Job::Check).then_some(true);
    let results =
        Results { run: Run::on(&setup::cpu_engine(&config)?, None, started.elapsed()), state, conforms, by_camera };
    if *json {
        terminal::print_json(&results)?
    } else {
        terminal::print(results.summary()?)?
    }
    let advice: Vec<_> = results.by_camera.iter().flatten().filter_map(|seen| seen.advice.as_deref()).collect();
    ensure!(advice.is_empty(), "the camera does not turn as the mast says: {}", advice.join("; "));
    Ok(())
}

impl Results {
    fn summary(&self) -> Result<String> {
        let mut text = format!("The mast is at {}", self.state);
        match &self.by_camera {
            _ if self.conforms.is_none() => (),
            None => text += "\nIt keeps the contract of a mast. With no real camera, its signs have not been checked.",
            Some(axes) => {
                text += "\nIt keeps the contract of a mast.";
                axes.iter().try_for_each(|seen| write!(text, "\n{seen}"))?;
            }
        }
        Ok(text)
    }
}

fn real(mast: Option<PanTilt>) -> Result<PanTilt> {
    let advice = "give --config a file in which devices.mast is \"ptu\", \"dynamixel\" or \"ros\"";
    Ok(mast.ok_or(BadInput(format!("there is no real mast; {advice}")))?)
}

/// The target of an axis that was not asked to move. It may rest a hair beyond a limit.
fn unmoved(axis: &str, now: f64, [least, greatest]: [f64; 2]) -> Result<f64> {
    let nearest = now.clamp(least, greatest);
    if (nearest - now).abs().to_degrees() > 1.0 {
        let now = now.to_degrees();
        let limits = [least, greatest].map(f64::to_degrees);
        bail!(BadInput(format!(
            "the {axis} is at {now:.1}, outside its limits of {limits:.1?}; check its zero, or give --{axis} too; \
             {LIMITS_ADVICE}"
        )));
    }
    Ok(nearest)
}

fn point(mast: &mut PanTilt, target: Pointing) -> Result<Pointing> {
    let limits = mast.limits();
    if limits.check(target).is_err() {
        let [pan, tilt] = [target.pan, target.tilt].map(degrees);
        let [pans, tilts] = [limits.pan, limits.tilt].map(|it| it.map(degrees));
        bail!(BadInput(format!(
            "pan {pan} and tilt {tilt} are beyond the mast's limits, {pans:.2?} and {tilts:.2?}; {LIMITS_ADVICE}"
        )));
    }
    let widest = (limits.pan[1] - limits.pan[0]).max(limits.tilt[1] - limits.tilt[0]).max(std::f64::consts::TAU);
    let timeout = Duration::try_from_secs_f64(2.0 * widest / limits.slew_rate).unwrap_or_default() + PATIENCE;
    Ok(mast.point(target, timeout).context("the mast stopped")?.value)
}

/// Within the plans' range only, since nothing has yet shown that the zeros and the limits are right.
fn check_conformance(hardware: &mut Hardware, config: &Config, limits: MastLimits) -> Result<()> {
    let mut settings = config.pan_tilt_settings()?;
    for ((axis, able), wanted) in settings.axes.iter_mut().zip([limits.pan, limits.tilt]).zip(config.mast_sweep()) {
        axis.range = Some(wanted.map(|angle| angle.clamp(able[0], able[1])));
    }
    check_mast(real(hardware.mast_with(&settings)?)?).context("the mast failed its check")
}
