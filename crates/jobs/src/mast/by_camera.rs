//! Turns each axis a little, and finds from two frames how the camera really turned.

use anyhow::{Context, Result};
use serde::Serialize;
use viewcast_core::{Camera, Pointing, Rig, Transform};
use viewcast_drivers::PanTilt;
use viewcast_hal as hal;
use viewcast_hal::Mast;
use viewcast_perception::align::{AlignSettings, Picture, align};

use super::{PATIENCE, point};
use crate::config::Config;

/// As a share of the field of view.
const NUDGE: f64 = 0.1;
/// A camera that sits off the axes sees near things shift too, so this is loose.
const SCALES: std::ops::RangeInclusive<f64> = 0.8..=1.2;
const MAX_ASKEW_DEG: f64 = 10.0;

#[derive(Serialize)]
pub struct Seen {
    axis: &'static str,
    /// Degrees that the camera turned for each that the mast did.
    scale: f64,
    /// Between the axis that it turned about and the one that it should have.
    askew_deg: f64,
    pub advice: Option<String>,
}

impl std::fmt::Display for Seen {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { axis, scale, askew_deg, .. } = self;
        write!(f, "For each degree of {axis} the camera turns {scale:.2}, about an axis {askew_deg:.1} degrees askew.")
    }
}

/// It takes three frames: at the start pointing, then with more pan, and then from the start with more tilt.
pub fn measure(mast: &mut PanTilt, mut camera: Box<dyn hal::Camera>, config: &Config) -> Result<Vec<Seen>> {
    let model = camera.optics().model;
    let start = config.start_pointing();
    let limits = mast.limits();
    let nudge = NUDGE * 2.0 * (model.height() as f64 / 2.0 / model.focal()[1]).atan();
    let nudged =
        |angle: f64, [low, high]: [f64; 2]| if angle + nudge <= high { angle + nudge } else { low.max(angle - nudge) };
    let mut shoot = |target: Pointing| -> Result<_> {
        let pointing = point(mast, target)?;
        let frame = camera.capture(PATIENCE).context("the camera failed")?;
        Ok((Rig::default().body_from_camera(pointing), Picture::new(&frame.value.left)))
    };
    let (body_from_first, first) = shoot(start)?;
    let pan = ("pan", Pointing { pan: nudged(start.pan, limits.pan), ..start });
    let tilt = ("tilt", Pointing { tilt: nudged(start.tilt, limits.tilt), ..start });
    let axis = |(axis, target): (&'static str, Pointing)| {
        let (body_from_second, second) = shoot(target)?;
        let found = align(&first, &second, &AlignSettings::default());
        let found =
            found.with_context(|| format!("the {axis} cannot be checked; aim the camera at something with texture"))?;
        Ok(compare(
            axis,
            turn_of(body_from_second.inverse() * body_from_first),
            turn_of(rotation(found.homography, &model)),
        ))
    };
    [pan, tilt].into_iter().filter(|(_, target)| *target != start).map(axis).collect()
}

/// K⁻¹ H K, which is a rotation for a camera that only turns.
fn rotation(homography: [[f64; 3]; 3], camera: &Camera) -> Transform {
    let [fx, fy] = camera.focal();
    let [cx, cy] = camera.centre();
    let matrix = |rotation| Transform { rotation, translation: [0.0; 3] };
    let to_pixels = matrix([[fx, 0.0, cx], [0.0, fy, cy], [0.0, 0.0, 1.0]]);
    let to_rays = matrix([[1.0 / fx, 0.0, -cx / fx], [0.0, 1.0 / fy, -cy / fy], [0.0, 0.0, 1.0]]);
    let scaled = (to_rays * matrix(homography) * to_pixels).rotation;
    let scale = (scaled.as_flattened().iter().map(|entry| entry * entry).sum::<f64>() / 3.0).sqrt();
    matrix(scaled.map(|row| row.map(|entry| entry / scale)))
}

/// The axis, times the sine of the angle.
fn turn_of(Transform { rotation: r, .. }: Transform) -> [f64; 3] {
    [r[2][1] - r[1][2], r[0][2] - r[2][0], r[1][0] - r[0][1]].map(|twice| twice / 2.0)
}

fn compare(axis: &'static str, expected: [f64; 3], found: [f64; 3]) -> Seen {
    let dot = |a: [f64; 3], b: [f64; 3]| (0..3).map(|i| a[i] * b[i]).sum::<f64>();
    let [due, turned] = [expected, found].map(|turn| dot(turn, turn).sqrt());
    let along = dot(expected, found);
    let scale = (turned / due).copysign(along);
    let askew_deg = (along.abs() / (due * turned)).min(1.0).acos().to_degrees();
    let advice = match () {
        () if scale.abs() < 0.1 => Some(format!("the camera does not move with the {axis}")),
        () if askew_deg > 80.0 => Some("pan and tilt are swapped, or the image is on its side".into()),
        () if scale < 0.0 => Some(format!("reverse mast_driver.{axis}_sign, unless the image is upside down")),
        () if !SCALES.contains(&scale) => Some(format!("check the calibration's focal length, and the {axis}'s gears")),
        () if askew_deg > MAX_ASKEW_DEG => {
            Some("check mast_driver.tilt_zero_deg and tilt_sign, and the camera's roll".into())
        }
        () => None,
    };
    Seen { axis, scale, askew_deg, advice }
}
