//! Checks the sign and scale of a real mast's pan and tilt axes, for `viewcast mast check`. It moves each axis a
//! little, and compares the encoders' rotation with the camera's rotation measured from two images.

use std::{fmt, ops::RangeInclusive};

use anyhow::{Context, Result};
use nalgebra::{Matrix3, Vector3};
use serde::Serialize;
use viewcast_core::{Camera, Pointing, Rig};
use viewcast_drivers::PanTilt;
use viewcast_hal::{self as hal, Mast};
use viewcast_perception::align::{AlignSettings, Picture, align};

use super::motion::point;
use crate::devices::DEVICE_TIMEOUT;

/// The test move, as a fraction of the vertical field of view.
const MOVE_FRACTION: f64 = 0.1;
/// The accepted range of `AxisCheck::scale`. It is loose, since a camera that sits off the axes also sees parallax.
const ACCEPTED_SCALES: RangeInclusive<f64> = 0.8..=1.2;
const MAX_AXIS_ERROR_DEG: f64 = 10.0;

#[derive(Serialize)]
pub struct AxisCheck {
    axis: &'static str,
    /// The camera's measured rotation angle divided by the mast's.
    scale: f64,
    /// The angle between the measured axis of rotation and the expected one.
    #[serde(rename = "askew_deg")]
    axis_error_deg: f64,
    /// What to correct, if anything is wrong.
    pub advice: Option<String>,
}

impl fmt::Display for AxisCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { axis, scale, axis_error_deg, .. } = self;
        write!(
            f,
            "For each degree of {axis} the camera turns {scale:.2}, about an axis {axis_error_deg:.1} degrees off."
        )
    }
}

/// Checks both axes from three images: at `start`, with the pan changed, and with the tilt changed.
pub fn check_axes(mast: &mut PanTilt, mut camera: Box<dyn hal::Camera>, start: Pointing) -> Result<Vec<AxisCheck>> {
    let model = camera.optics().model;
    let limits = mast.limits();
    let step = MOVE_FRACTION * 2.0 * (model.height() as f64 / 2.0 / model.focal()[1]).atan();
    let moved =
        |angle: f64, [min, max]: [f64; 2]| if angle + step <= max { angle + step } else { min.max(angle - step) };
    let targets = [
        ("pan", Pointing { pan: moved(start.pan, limits.pan), ..start }),
        ("tilt", Pointing { tilt: moved(start.tilt, limits.tilt), ..start }),
    ];

    let mut capture_at = |target| -> Result<_> {
        let pointing = point(mast, target)?;
        let frame = camera.capture(DEVICE_TIMEOUT).context("the camera failed")?;
        Ok((Rig::default().body_from_camera(pointing), Picture::new(&frame.value.left)))
    };
    let (body_from_first, first) = capture_at(start)?;

    let mut checks = Vec::new();
    for (axis, target) in targets.into_iter().filter(|&(_, target)| target != start) {
        let (body_from_second, second) = capture_at(target)?;
        let alignment = align(&first, &second, &AlignSettings::default())
            .with_context(|| format!("the {axis} cannot be checked; aim the camera at something with texture"))?;
        let expected = from_rows((body_from_second.inverse() * body_from_first).rotation);
        let measured = rotation_from_homography(from_rows(alignment.homography), &model);
        checks.push(compare(axis, axis_times_sine(expected), axis_times_sine(measured)));
    }
    Ok(checks)
}

fn from_rows(rows: [[f64; 3]; 3]) -> Matrix3<f64> {
    Matrix3::from(rows).transpose()
}

/// For a camera that only rotates, K⁻¹ H K is its rotation, up to scale.
fn rotation_from_homography(homography: Matrix3<f64>, camera: &Camera) -> Matrix3<f64> {
    let [fx, fy] = camera.focal();
    let [cx, cy] = camera.centre();
    let pixel_from_ray = from_rows([[fx, 0.0, cx], [0.0, fy, cy], [0.0, 0.0, 1.0]]);
    let ray_from_pixel = from_rows([[1.0 / fx, 0.0, -cx / fx], [0.0, 1.0 / fy, -cy / fy], [0.0, 0.0, 1.0]]);
    let scaled = ray_from_pixel * homography * pixel_from_ray;

    // The squares of a rotation's entries add up to 3.
    let sum_of_squares: f64 = scaled.transpose().iter().map(|entry| entry * entry).sum();
    scaled / (sum_of_squares / 3.0).sqrt()
}

/// A rotation's axis, times the sine of its angle.
fn axis_times_sine(rotation: Matrix3<f64>) -> Vector3<f64> {
    let skew = (rotation - rotation.transpose()) / 2.0;
    Vector3::new(skew.m32, skew.m13, skew.m21)
}

fn compare(axis: &'static str, expected: Vector3<f64>, measured: Vector3<f64>) -> AxisCheck {
    let dot = expected.dot(&measured);
    let scale = (measured.norm() / expected.norm()).copysign(dot);
    let axis_error_deg = (dot.abs() / (expected.norm() * measured.norm())).min(1.0).acos().to_degrees();

    let advice = if scale.abs() < 0.1 {
        Some(format!("the camera does not move with the {axis}"))
    } else if axis_error_deg > 80.0 {
        Some("pan and tilt are swapped, or the image is on its side".into())
    } else if scale < 0.0 {
        Some(format!("reverse mast_driver.{axis}_sign, unless the image is upside down"))
    } else if !ACCEPTED_SCALES.contains(&scale) {
        Some(format!("check the calibration's focal length, and the {axis}'s gears"))
    } else if axis_error_deg > MAX_AXIS_ERROR_DEG {
        Some("check mast_driver.tilt_zero_deg and tilt_sign, and the camera's roll".into())
    } else {
        None
    };
    AxisCheck { axis, scale, axis_error_deg, advice }
}
