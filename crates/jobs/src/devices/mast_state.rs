//! Reads a real pan-tilt mast's current angles and limits, for `viewcast mast` and `viewcast doctor` to print.

use std::{fmt, time::Duration};

use anyhow::{Context, Result};
use serde::Serialize;
use viewcast_drivers::PanTilt;
use viewcast_hal::Mast;

use crate::common::output::degrees;

/// How long to wait for a device call that involves no motion.
pub const DEVICE_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Serialize)]
pub struct MastState {
    /// The mast's make and model.
    mast: String,
    pan_deg: f64,
    tilt_deg: f64,
    pan_limits_deg: [f64; 2],
    tilt_limits_deg: [f64; 2],
    slew_rate_deg_s: f64,
}

impl MastState {
    pub fn read(mast: &mut PanTilt) -> Result<Self> {
        let pointing = mast.read(DEVICE_TIMEOUT).context("the mast cannot be read")?.value;
        let limits = mast.limits();
        Ok(Self {
            mast: mast.identity(),
            pan_deg: degrees(pointing.pan),
            tilt_deg: degrees(pointing.tilt),
            pan_limits_deg: limits.pan.map(degrees),
            tilt_limits_deg: limits.tilt.map(degrees),
            slew_rate_deg_s: degrees(limits.slew_rate),
        })
    }
}

impl fmt::Display for MastState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { mast, pan_deg, tilt_deg, pan_limits_deg, tilt_limits_deg, slew_rate_deg_s } = self;
        write!(
            f,
            "pan {pan_deg:.2} of {pan_limits_deg:.1?} and tilt {tilt_deg:.2} of {tilt_limits_deg:.1?}, at \
             {slew_rate_deg_s:.0} degrees a second; {mast}"
        )
    }
}
