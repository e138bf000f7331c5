//! Holds a motion that odometry measured against the wheels and the encoders.

use viewcast_core::{GreyImage, Transform};

/// A motion is judged by how it moves a point that is this many camera heights along the optical axis.
const PROBE_DEPTH: f64 = 1.5;
/// The wheels must move that point by this share of the camera's height, or noise would pass for disagreement.
const MIN_MOTION: f64 = 0.03;
/// Shares of the wheels' motion: under the first odometry stands still, and beyond the second it grossly disagrees.
const MAX_STILL: f64 = 0.1;
const MAX_DISAGREEMENT: f64 = 0.6;
/// Frames are compared in blocks of this many pixels a side, which averages the sensor's noise away.
const BLOCK: usize = 8;
/// Grey levels by which most blocks must change for the scene to have moved.
const MIN_CHANGE: f64 = 1.5;

/// Why a step of odometry is in doubt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Doubt {
    /// The frame has the very pixels of the last, though the wheels or the mast moved. The step has failed.
    FrozenCamera,
    /// Its features stood still while the rest of the image moved. The step has failed.
    FixedInFrame,
    /// It is far from what the wheels measured. It is kept, since wheels can slip that much.
    FarFromWheels,
}

impl Doubt {
    /// Both motions are `last_from_this` for the camera.
    pub(super) fn of(
        [last, this]: [&GreyImage; 2],
        measured: Option<&Transform>,
        guess: &Transform,
        camera_height: f64,
    ) -> Option<Self> {
        let probe = [0.0, 0.0, PROBE_DEPTH * camera_height];
        let apart = |a: &Transform, b: &Transform| {
            let [a, b] = [a, b].map(|motion| motion.apply(probe));
            (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2])
        };
        // The mast may turn just so as to keep the probe in place, while the body drives.
        let size = |motion: &Transform| {
            let [x, y, z] = motion.translation;
            apart(motion, &Transform::IDENTITY).max(x.hypot(y).hypot(z))
        };
        let expected = size(guess);
        if expected < MIN_MOTION * camera_height {
            return None;
        }
        // No sensor gives the same pixels twice.
        if last == this {
            return Some(Self::FrozenCamera);
        }

        let measured = measured?;
        if size(measured) < MAX_STILL * expected && has_changed(last, this) {
            return Some(Self::FixedInFrame);
        }
        (apart(measured, guess) > MAX_DISAGREEMENT * expected).then_some(Self::FarFromWheels)
    }

    pub(super) fn fails_the_step(self) -> bool {
        self != Self::FarFromWheels
    }
}

/// What was seen, and the likely cause.
impl std::fmt::Display for Doubt {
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
        })
    }
}

/// Whether most of the image differs, beyond a change of exposure.
fn has_changed(last: &GreyImage, this: &GreyImage) -> bool {
    let [last, this] = [last, this].map(block_means);
    let gain = this.iter().sum::<f64>() / last.iter().sum::<f64>();
    let changed = last.iter().zip(&this).filter(|&(last, this)| (gain * last - this).abs() > MIN_CHANGE).count();
    2 * changed > this.len()
}

fn block_means(image: &GreyImage) -> Vec<f64> {
    let columns = image.width().div_ceil(BLOCK);
    let mut means = vec![0.0; columns * image.height().div_ceil(BLOCK)];
    for (row, pixels) in image.pixels().chunks(image.width()).enumerate() {
        for (column, &grey) in pixels.iter().enumerate() {
            means[row / BLOCK * columns + column / BLOCK] += f64::from(grey) / (BLOCK * BLOCK) as f64;
        }
    }
    means
}
