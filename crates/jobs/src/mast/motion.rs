//! Moves a real pan-tilt mast for `viewcast mast`, and rejects a target beyond its limits.

use std::{f64::consts::TAU, time::Duration};

use anyhow::{Context, Result, bail};
use viewcast_core::Pointing;
use viewcast_drivers::PanTilt;
use viewcast_hal::Mast;

use crate::{
    common::{error::BadInput, output::degrees},
    devices::DEVICE_TIMEOUT,
};

/// An axis may come to rest this far beyond a limit.
const LIMIT_TOLERANCE_DEG: f64 = 1.0;
const LIMITS_ADVICE: &str = "mast_driver.pan_limits_deg and tilt_limits_deg set them, within the device's own";

/// An axis that is given no angle stays where it is.
pub fn move_axes(mast: &mut PanTilt, pan_deg: Option<f64>, tilt_deg: Option<f64>) -> Result<()> {
    let current = mast.read(DEVICE_TIMEOUT)?.value;
    let limits = mast.limits();
    let pan = axis_target("pan", pan_deg, current.pan, limits.pan)?;
    let tilt = axis_target("tilt", tilt_deg, current.tilt, limits.tilt)?;
    point(mast, Pointing { pan, tilt })?;
    Ok(())
}

fn axis_target(axis: &str, target_deg: Option<f64>, current: f64, limits: [f64; 2]) -> Result<f64> {
    if let Some(target_deg) = target_deg {
        return Ok(target_deg.to_radians());
    }
    let nearest = current.clamp(limits[0], limits[1]);
    if (nearest - current).abs().to_degrees() > LIMIT_TOLERANCE_DEG {
        bail!(BadInput(format!(
            "the {axis} is at {:.1}, outside its limits of {:.1?}; check its zero, or give --{axis} too; \
             {LIMITS_ADVICE}",
            current.to_degrees(),
            limits.map(f64::to_degrees)
        )));
    }
    Ok(nearest)
}

/// Returns the pointing that the encoders read afterwards.
pub fn point(mast: &mut PanTilt, target: Pointing) -> Result<Pointing> {
    let limits = mast.limits();
    if limits.check(target).is_err() {
        bail!(BadInput(format!(
            "pan {} and tilt {} are beyond the mast's limits, {:.2?} and {:.2?}; {LIMITS_ADVICE}",
            degrees(target.pan),
            degrees(target.tilt),
            limits.pan.map(degrees),
            limits.tilt.map(degrees)
        )));
    }

    let max_travel = (limits.pan[1] - limits.pan[0]).max(limits.tilt[1] - limits.tilt[0]).max(TAU);
    let timeout = Duration::try_from_secs_f64(2.0 * max_travel / limits.slew_rate).unwrap_or_default() + DEVICE_TIMEOUT;
    Ok(mast.point(target, timeout).context("the mast stopped")?.value)
}
