//! Tracks the last frame's landmarks (corners with a depth and a slope) into this frame, for visual odometry. Each
//! landmark's patch is first warped by the estimated motion, and then found by correlation.

use nalgebra::{Matrix2, Matrix3, Vector2, Vector3};
use viewcast_core::{Rig, Transform};

use super::{
    motion::{Observation, project},
    patch::Patch,
    prepared::PreparedImage,
    stereo::{INDEPENDENT_RESIDUALS, Landmark},
};

pub(super) struct Search<'a> {
    pub rig: &'a Rig,
    pub last: &'a PreparedImage,
    pub image: &'a PreparedImage,
    /// An estimate of the motion.
    pub this_from_last: &'a Transform,
    /// The estimate may be wrong by this many pixels.
    pub radius: f64,
    /// Its translation may also be wrong by this fraction.
    pub slip: f64,
}

impl Search<'_> {
    pub fn find(&self, landmark: &Landmark) -> Option<Observation> {
        let predict = |scale: f64| {
            let translation = self.this_from_last.translation.map(|metres| scale * metres);
            let this_from_last = Transform { translation, ..*self.this_from_last };
            project(self.rig, this_from_last.apply(landmark.point(self.rig, [0.0; 2])).into())
        };
        let last_from_patch = self.inverse_warp(landmark, predict(1.0)?)?;
        let origin = Vector2::from(landmark.pixel).cast::<f32>();
        let patch = Patch::read(self.last, |[across, down]| {
            let offset = last_from_patch * Vector3::new(across, down, 1.0);
            (origin + offset.xy() / offset.z).into()
        })?;

        let short = predict(1.0 - self.slip)?;
        let long = predict(1.0 + self.slip)?;
        let min = short.inf(&long).add_scalar(-self.radius);
        let max = short.sup(&long).add_scalar(self.radius);
        let peak = patch.search(self.image, min.into(), max.into()).filter(|peak| peak.is_distinct())?;
        let (pixel, covariance) = self.refine(&patch, peak.pixel.map(|coordinate| coordinate as f32).into())?;
        Some(Observation { landmark: *landmark, pixel: pixel.cast(), covariance: covariance.cast() })
    }

    /// The homography of the landmark's surface, from offsets about `centre` in this frame to offsets in the last
    /// frame.
    fn inverse_warp(&self, landmark: &Landmark, centre: Vector2<f64>) -> Option<Matrix3<f32>> {
        let focal = self.rig.camera.focal();
        let principal = self.rig.camera.centre();
        // A point divided by its depth is linear in the offset, since the disparity is.
        let seen = |offset: [f64; 2]| {
            let point = landmark.point(self.rig, offset);
            let moved = Vector3::from(self.this_from_last.apply(point)) / point[2];
            let [u, v] = [0, 1].map(|i| focal[i] * moved[i] + (principal[i] - centre[i]) * moved.z);
            Vector3::new(u, v, moved.z)
        };

        let middle = seen([0.0; 2]);
        let warp = Matrix3::from_columns(&[seen([1.0, 0.0]) - middle, seen([0.0, 1.0]) - middle, middle]) / middle.z;
        if !(0.25..6.0).contains(&warp.determinant()) {
            return None;
        }
        Some(warp.try_inverse()?.cast())
    }

    /// Refines a match to a fraction of a pixel by Lucas-Kanade steps. Returns the pixel and its covariance.
    fn refine(&self, patch: &Patch, initial: Vector2<f32>) -> Option<(Vector2<f32>, Matrix2<f32>)> {
        let gradients: Vec<_> =
            patch.gradients(0).into_iter().zip(patch.gradients(1)).map(|(x, y)| Vector2::new(x, y)).collect();
        let inverse =
            gradients.iter().map(|gradient| gradient * gradient.transpose()).sum::<Matrix2<f32>>().try_inverse()?;

        let mut pixel = initial;
        let mut noise = 0.0;
        for _ in 0..4 {
            let seen = Patch::read(self.image, |[across, down]| [pixel.x + across, pixel.y + down])?;
            let residuals = || seen.0.iter().zip(patch.0).map(|(seen, expected)| seen - expected);
            noise = residuals().map(|residual| residual * residual).sum::<f32>() / INDEPENDENT_RESIDUALS;
            let terms = gradients.iter().zip(residuals()).map(|(gradient, residual)| gradient * residual);
            pixel -= inverse * terms.sum::<Vector2<f32>>();
        }
        ((pixel - initial).norm() < 1.5).then(|| (pixel, noise * inverse))
    }
}
