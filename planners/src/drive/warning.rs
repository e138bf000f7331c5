//! Checks the motion that visual odometry measured against the wheels and the mast's encoders. A drive uses this to
//! detect a frozen camera, features that are fixed in the image, or a gross disagreement.

use nalgebra::Vector3;
use viewcast_core::{GreyImage, Transform};

/// A motion is judged by how it moves a probe point that is this many camera heights along the optical axis.
const PROBE_DEPTH: f64 = 1.5;
/// The wheels must move that point by this many camera heights, or noise would pass for disagreement.
const MIN_MOTION: f64 = 0.03;
/// Odometry stands still if it measures less than this fraction of the wheels' motion.
const MAX_STILL_FRACTION: f64 = 0.1;
/// Odometry grossly disagrees with the wheels if it differs by more than this fraction of their motion.
const MAX_DISAGREEMENT: f64 = 0.6;
/// Frames are compared in blocks of this many pixels a side, which averages the sensor's noise away.
const BLOCK_SIZE: usize = 8;
/// The scene has moved if most blocks change by more than this many grey levels.
const MIN_GREY_CHANGE: f64 = 1.5;

/// Why a step of visual odometry is suspect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OdometryWarning {
    /// The frame has exactly the pixels of the last one, though the wheels or the mast moved. The step has failed.
    FrozenCamera,
    /// The features stood still while the rest of the image moved. The step has failed.
    FixedInFrame,
    /// The motion is far from what the wheels measured. It is kept, since wheels can slip that much.
    FarFromWheels,
    /// The pitch or the roll is far from the inclinometer's. That reading is not used.
    FarFromInclinometer,
}

impl OdometryWarning {
    /// Compares the `measured` motion with the wheels' `guess`. Both are the camera's `last_from_this`.
    pub(super) fn check(
        last_image: &GreyImage,
        image: &GreyImage,
        measured: Option<&Transform>,
        guess: &Transform,
        camera_height: f64,
    ) -> Option<Self> {
        let probe = [0.0, 0.0, PROBE_DEPTH * camera_height];
        let difference =
            |a: &Transform, b: &Transform| (Vector3::from(a.apply(probe)) - Vector3::from(b.apply(probe))).norm();
        // The translation counts too, since the mast may turn so as to keep the probe still while the body drives.
        let size =
            |motion: &Transform| difference(motion, &Transform::IDENTITY).max(Vector3::from(motion.translation).norm());

        let expected = size(guess);
        if expected < MIN_MOTION * camera_height {
            return None;
        }
        // No real sensor gives the same pixels twice.
        if last_image == image {
            return Some(Self::FrozenCamera);
        }

        let measured = measured?;
        if size(measured) < MAX_STILL_FRACTION * expected && has_changed(last_image, image) {
            return Some(Self::FixedInFrame);
        }
        (difference(measured, guess) > MAX_DISAGREEMENT * expected).then_some(Self::FarFromWheels)
    }

    pub(super) fn fails_the_step(self) -> bool {
        matches!(self, Self::FrozenCamera | Self::FixedInFrame)
    }
}

/// Says what was seen, and the likely cause.
impl std::fmt::Display for OdometryWarning {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::FrozenCamera => "the camera gave the same frame again, so the wheels stood in; it may have frozen",
            Self::FixedInFrame => {
                "odometry followed something that is fixed in the frame while the ground moved, so the wheels stood \
                 in; turn off a depth camera's projector, and have base.body_m enclose all of the vehicle"
            }
            Self::FarFromWheels => {
                "odometry and the wheels grossly disagree; either the wheels slip, or the camera follows a projector's \
                 dots, the vehicle or a repeating floor, or camera.baseline_m or camera.height_m is wrong"
            }
            Self::FarFromInclinometer => {
                "odometry and the inclinometer disagree, so the inclinometer was not used; its pitch must be positive \
                 with the nose down and its roll with the left side up, and drive.inclinometer_error_deg large enough"
            }
        })
    }
}

/// Whether most of the image differs, beyond a change of exposure.
fn has_changed(last: &GreyImage, this: &GreyImage) -> bool {
    let last = block_means(last);
    let this = block_means(this);
    let gain = this.iter().sum::<f64>() / last.iter().sum::<f64>();
    let changed = last.iter().zip(&this).filter(|&(last, this)| (gain * last - this).abs() > MIN_GREY_CHANGE).count();
    2 * changed > this.len()
}

fn block_means(image: &GreyImage) -> Vec<f64> {
    let columns = image.width().div_ceil(BLOCK_SIZE);
    let mut means = vec![0.0; columns * image.height().div_ceil(BLOCK_SIZE)];
    for (row, pixels) in image.pixels().chunks(image.width()).enumerate() {
        for (column, &grey) in pixels.iter().enumerate() {
            means[row / BLOCK_SIZE * columns + column / BLOCK_SIZE] +=
                f64::from(grey) / (BLOCK_SIZE * BLOCK_SIZE) as f64;
        }
    }
    means
}
