//! Finds the last frame's landmarks in this one. Each patch is first warped as its own surface would be by the motion.

use nalgebra::{Matrix2, Matrix3, Vector2, Vector3};
use viewcast_core::{Rig, Transform};

use super::{
    motion::{Sighting, project},
    patch::Patch,
    plane::Plane,
    stereo::{INDEPENDENT, Landmark},
};

pub(super) struct Search<'a> {
    pub rig: &'a Rig,
    pub last: &'a Plane,
    pub image: &'a Plane,
    /// `this_from_last`, roughly.
    pub motion: &'a Transform,
    /// Pixels by which that may be out, and the share by which its translation may be.
    pub reach: f64,
    pub slip: f64,
}

impl Search<'_> {
    pub fn find(&self, landmark: &Landmark) -> Option<Sighting> {
        let expected = |share: f64| {
            let translation = self.motion.translation.map(|metres| share * metres);
            project(
                self.rig,
                Transform { translation, ..*self.motion }.apply(landmark.point(self.rig, [0.0; 2])).into(),
            )
        };
        let back = self.unwarp(landmark, expected(1.0)?)?;
        let origin = Vector2::from(landmark.pixel).cast::<f32>();
        let patch = Patch::read(self.last, |[across, down]| {
            let offset = back * Vector3::new(across, down, 1.0);
            (origin + offset.xy() / offset.z).into()
        })?;

        let short = expected(1.0 - self.slip)?;
        let long = expected(1.0 + self.slip)?;
        let least = short.inf(&long).add_scalar(-self.reach);
        let greatest = short.sup(&long).add_scalar(self.reach);
        let peak = patch.seek(self.image, least.into(), greatest.into()).filter(|peak| peak.is_clear())?;
        let (pixel, covariance) = self.settle(&patch, peak.pixel.map(|it| it as f32).into())?;
        Some(Sighting { landmark: *landmark, pixel: pixel.cast(), covariance: covariance.cast() })
    }

    /// The homography of the landmark's surface, from offsets round `centre` to offsets in the last frame.
    fn unwarp(&self, landmark: &Landmark, centre: Vector2<f64>) -> Option<Matrix3<f32>> {
        let focal = self.rig.camera.focal();
        let principal = self.rig.camera.centre();
        // A point over its depth is linear in the offset, since the disparity is.
        let seen = |offset: [f64; 2]| {
            let point = landmark.point(self.rig, offset);
            let moved = Vector3::from(self.motion.apply(point)) / point[2];
            let [u, v] = [0, 1].map(|i| focal[i] * moved[i] + (principal[i] - centre[i]) * moved.z);
            Vector3::new(u, v, moved.z)
        };
        let middle = seen([0.0; 2]);
        let warp = Matrix3::from_columns(&[seen([1.0, 0.0]) - middle, seen([0.0, 1.0]) - middle, middle]) / middle.z;
        warp.try_inverse().filter(|_| (0.25..6.0).contains(&warp.determinant())).map(Matrix3::cast)
    }

    /// Lucas and Kanade's steps to a fraction of a pixel, and the covariance that is left.
    fn settle(&self, patch: &Patch, first: Vector2<f32>) -> Option<(Vector2<f32>, Matrix2<f32>)> {
        let slopes: Vec<_> =
            patch.slopes(0).into_iter().zip(patch.slopes(1)).map(|(x, y)| Vector2::new(x, y)).collect();
        let inverse = slopes.iter().map(|slope| slope * slope.transpose()).sum::<Matrix2<f32>>().try_inverse()?;
        let mut pixel = first;
        let mut noise = 0.0;
        for _ in 0..4 {
            let seen = Patch::read(self.image, |[across, down]| [pixel.x + across, pixel.y + down])?;
            let misses = || seen.0.iter().zip(patch.0).map(|(seen, expected)| seen - expected);
            noise = misses().map(|miss| miss * miss).sum::<f32>() / INDEPENDENT;
            pixel -= inverse * slopes.iter().zip(misses()).map(|(slope, miss)| slope * miss).sum::<Vector2<f32>>();
        }
        ((pixel - first).norm() < 1.5).then(|| (pixel, noise * inverse))
    }
}
