//! Gives a corner its depth, and the slope of the surface that it lies on.

use nalgebra::{Matrix3, Vector3};
use viewcast_core::{Pointing, Rig};

use super::{
    patch::{AREA, Patch, offsets},
    plane::Plane,
};

/// Nothing is sought nearer than this share of the camera's height.
const NEAREST: f64 = 0.6;
/// Pixels of disparity below which depth is too vague to use.
const MIN_DISPARITY: f32 = 3.0;
/// How far the disparity's slopes are expected to stray from those that the search assumed.
const SLOPE_DEVIATION: f32 = 0.3;
/// Smoothing ties neighbouring residuals together, so a patch holds about this many independent ones.
pub(super) const INDEPENDENT: f32 = AREA as f32 / 7.0;

#[derive(Clone, Copy)]
pub(super) struct Landmark {
    pub pixel: [f64; 2],
    pub disparity: f64,
    /// The disparity's change for each pixel across and down.
    pub slopes: [f64; 2],
    pub disparity_variance: f64,
}

impl Landmark {
    /// The point of its surface that is seen this far from its pixel, in the left camera.
    pub fn point(&self, rig: &Rig, offset: [f64; 2]) -> [f64; 3] {
        let focal = rig.camera.focal();
        let centre = rig.camera.centre();
        let depth =
            focal[0] * rig.baseline / (self.disparity + self.slopes[0] * offset[0] + self.slopes[1] * offset[1]);
        let [x, y] = [0, 1].map(|i| (self.pixel[i] + offset[i] - centre[i]) / focal[i] * depth);
        [x, y, depth]
    }
}

pub(super) fn landmark(
    rig: &Rig,
    pointing: Pointing,
    [left, right]: [&Plane; 2],
    pixel: [usize; 2],
) -> Option<Landmark> {
    let [u, v] = pixel.map(|it| it as f32);
    let [x, y] = pixel.map(|it| it as f64);
    let [fx, fy] = rig.camera.focal();
    let widest = fx * rig.baseline / (NEAREST * rig.camera_height);
    // A level surface shears between the two images and an upright one does not, so both are tried.
    let level = (fx * rig.baseline * pointing.tilt.cos() / (fy * rig.camera_height)) as f32;
    let seek = |shear: f32| {
        let patch = Patch::read(left, |[across, down]| [u + across + shear * down, v + down])?;
        Some((patch.seek(right, [x - widest, y], [x, y])?, shear))
    };
    let (peak, shear) =
        [level, 0.0].into_iter().filter_map(seek).max_by(|a, b| a.0.correlation.total_cmp(&b.0.correlation))?;
    // A false match seldom leads back to where it came from, and would stand in the air as an obstacle.
    let leads_back = || {
        let [column, row] = peak.pixel.map(|it| it as f32);
        let patch = Patch::read(right, |[across, down]| [column + across - shear * down, row + down])?;
        Some(patch.seek(left, [column.into(), y], [f64::from(column) + widest, y])?.pixel[0].abs_diff(pixel[0]) <= 1)
    };
    if !peak.is_clear() || !leads_back()? {
        return None;
    }

    let patch = Patch::read(left, |[across, down]| [u + across, v + down])?;
    let first = Vector3::new(u - peak.pixel[0] as f32, 0.0, shear);
    let levers: Vec<_> =
        offsets().zip(patch.slopes(0)).map(|([across, down], slope)| slope * Vector3::new(1.0, across, down)).collect();
    let stiffness: Matrix3<f32> = levers.iter().map(|lever| lever * lever.transpose()).sum();
    let mut fit = first;
    let mut variance = 0.0;
    for _ in 0..4 {
        let seen =
            Patch::read(right, |[across, down]| [u + across - fit.dot(&Vector3::new(1.0, across, down)), v + down])?;
        let misses = || seen.0.iter().zip(patch.0).map(|(seen, expected)| seen - expected);
        let noise = misses().map(|miss| miss * miss).sum::<f32>() / INDEPENDENT;
        let pull = Matrix3::from_diagonal(&Vector3::new(0.0, 1.0, 1.0)) * noise / SLOPE_DEVIATION.powi(2);
        let inverse = (stiffness + pull).try_inverse()?;
        fit += inverse
            * (levers.iter().zip(misses()).map(|(lever, miss)| lever * miss).sum::<Vector3<f32>>()
                + pull * (first - fit));
        variance = noise * inverse[(0, 0)];
    }
    ((fit.x - first.x).abs() < 1.5 && fit.x > MIN_DISPARITY).then(|| Landmark {
        pixel: [x, y],
        disparity: fit.x.into(),
        slopes: [fit.y.into(), fit.z.into()],
        disparity_variance: variance.into(),
    })
}
