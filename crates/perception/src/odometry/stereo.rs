//! Matches a corner between the left and right images, to find its depth and the slope of the surface that it lies on.
//! The result is a landmark, which visual odometry tracks into the next frame.

use nalgebra::{Matrix3, Vector3};
use viewcast_core::{Pointing, Rig};

use super::{
    patch::{AREA, Patch, offsets},
    prepared::PreparedImage,
};

/// No match is sought at a depth below this fraction of the camera's height.
const MIN_DEPTH_FRACTION: f64 = 0.6;
/// Below this many pixels of disparity, depth is too uncertain to use.
const MIN_DISPARITY: f32 = 3.0;
/// The prior standard deviation of the disparity's gradient, about the value that the search assumed.
const DISPARITY_GRADIENT_SIGMA: f32 = 0.3;
/// Smoothing correlates neighbouring residuals, so a patch holds about this many independent ones.
pub(super) const INDEPENDENT_RESIDUALS: f32 = AREA as f32 / 7.0;

/// A corner in the left image, with the small plane of the scene that it lies on.
#[derive(Clone, Copy)]
pub(super) struct Landmark {
    pub pixel: [f64; 2],
    pub disparity: f64,
    /// The disparity's change for each pixel across and down.
    pub disparity_gradient: [f64; 2],
    pub disparity_variance: f64,
}

impl Landmark {
    /// The 3D point of the landmark's plane that is seen `offset` pixels from the corner, in the left camera's frame.
    pub fn point(&self, rig: &Rig, offset: [f64; 2]) -> [f64; 3] {
        let focal = rig.camera.focal();
        let centre = rig.camera.centre();
        let depth = focal[0] * rig.baseline
            / (self.disparity + self.disparity_gradient[0] * offset[0] + self.disparity_gradient[1] * offset[1]);
        let [x, y] = [0, 1].map(|i| (self.pixel[i] + offset[i] - centre[i]) / focal[i] * depth);
        [x, y, depth]
    }
}

/// Returns `None` unless the corner has one distinct match.
pub(super) fn landmark(
    rig: &Rig,
    pointing: Pointing,
    [left, right]: [&PreparedImage; 2],
    pixel: [usize; 2],
) -> Option<Landmark> {
    let [u, v] = pixel.map(|coordinate| coordinate as f32);
    let [x, y] = pixel.map(|coordinate| coordinate as f64);
    let [fx, fy] = rig.camera.focal();
    let max_disparity = fx * rig.baseline / (MIN_DEPTH_FRACTION * rig.camera_height);

    // A level surface shears between the two images and an upright one does not, so both are tried.
    let level_shear =
        (fx * rig.baseline * pointing.tilt.cos() * rig.camera_roll.cos() / (fy * rig.camera_height)) as f32;
    let search = |shear: f32| {
        let patch = Patch::read(left, |[across, down]| [u + across + shear * down, v + down])?;
        Some((patch.search(right, [x - max_disparity, y], [x, y])?, shear))
    };
    let (peak, shear) =
        [level_shear, 0.0].into_iter().filter_map(search).max_by(|a, b| a.0.correlation.total_cmp(&b.0.correlation))?;

    // This is the left-right check. A false match seldom passes it, and would appear as an obstacle in mid-air.
    let matches_back = || {
        let [column, row] = peak.pixel.map(|coordinate| coordinate as f32);
        let patch = Patch::read(right, |[across, down]| [column + across - shear * down, row + down])?;
        Some(
            patch.search(left, [column.into(), y], [f64::from(column) + max_disparity, y])?.pixel[0].abs_diff(pixel[0])
                <= 1,
        )
    };
    if !peak.is_distinct() || !matches_back()? {
        return None;
    }

    // Gauss-Newton refines the disparity and its gradient, with a prior on the gradient.
    let patch = Patch::read(left, |[across, down]| [u + across, v + down])?;
    let initial = Vector3::new(u - peak.pixel[0] as f32, 0.0, shear);
    let jacobians: Vec<_> = offsets()
        .zip(patch.gradients(0))
        .map(|([across, down], gradient)| gradient * Vector3::new(1.0, across, down))
        .collect();
    let hessian: Matrix3<f32> = jacobians.iter().map(|jacobian| jacobian * jacobian.transpose()).sum();

    let mut fit = initial;
    let mut variance = 0.0;
    for _ in 0..4 {
        let seen =
            Patch::read(right, |[across, down]| [u + across - fit.dot(&Vector3::new(1.0, across, down)), v + down])?;
        let residuals = || seen.0.iter().zip(patch.0).map(|(seen, expected)| seen - expected);
        let noise = residuals().map(|residual| residual * residual).sum::<f32>() / INDEPENDENT_RESIDUALS;
        let prior = Matrix3::from_diagonal(&Vector3::new(0.0, 1.0, 1.0)) * noise / DISPARITY_GRADIENT_SIGMA.powi(2);
        let inverse = (hessian + prior).try_inverse()?;
        let data_term: Vector3<f32> =
            jacobians.iter().zip(residuals()).map(|(jacobian, residual)| jacobian * residual).sum();
        fit += inverse * (data_term + prior * (initial - fit));
        variance = noise * inverse[(0, 0)];
    }

    let is_usable = (fit.x - initial.x).abs() < 1.5 && fit.x > MIN_DISPARITY;
    is_usable.then(|| Landmark {
        pixel: [x, y],
        disparity: fit.x.into(),
        disparity_gradient: [fit.y.into(), fit.z.into()],
        disparity_variance: variance.into(),
    })
}
