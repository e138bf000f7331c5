//! Finds the last frame's landmarks in this one. Each patch is first warped as its own surface would be by the motion.

use nalgebra::{Matrix2, Vector2};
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
        let expected = |offset: [f64; 2], share: f64| {
            let motion =
                Transform { translation: self.motion.translation.map(|metres| share * metres), ..*self.motion };
            project(self.rig, motion.apply(landmark.point(self.rig, offset)).into())
        };
        let centre = expected([0.0; 2], 1.0)?;
        let warp = Matrix2::from_columns(&[expected([1.0, 0.0], 1.0)? - centre, expected([0.0, 1.0], 1.0)? - centre]);
        let back = warp.try_inverse().filter(|_| (0.25..6.0).contains(&warp.determinant()))?.cast::<f32>();
        let origin = Vector2::from(landmark.pixel).cast::<f32>();
        let patch = Patch::read(self.last, |offset| (origin + back * Vector2::from(offset)).into())?;

        let (short, long) = (expected([0.0; 2], 1.0 - self.slip)?, expected([0.0; 2], 1.0 + self.slip)?);
        let (least, greatest) = (short.inf(&long).add_scalar(-self.reach), short.sup(&long).add_scalar(self.reach));
        let peak = patch.seek(self.image, least.into(), greatest.into()).filter(|peak| peak.is_clear())?;
        let (pixel, covariance) = self.settle(&patch, peak.pixel.map(|it| it as f32).into())?;
        Some(Sighting { landmark: *landmark, pixel: pixel.cast(), covariance: covariance.cast() })
    }

    /// Lucas and Kanade's steps to a fraction of a pixel, and the covariance that is left.
    fn settle(&self, patch: &Patch, first: Vector2<f32>) -> Option<(Vector2<f32>, Matrix2<f32>)> {
        let slopes: Vec<_> =
            patch.slopes(0).into_iter().zip(patch.slopes(1)).map(|(x, y)| Vector2::new(x, y)).collect();
        let inverse = slopes.iter().map(|slope| slope * slope.transpose()).sum::<Matrix2<f32>>().try_inverse()?;
        let (mut pixel, mut noise) = (first, 0.0);
        for _ in 0..4 {
            let seen = Patch::read(self.image, |[across, down]| [pixel.x + across, pixel.y + down])?;
            let misses = || seen.0.iter().zip(patch.0).map(|(seen, expected)| seen - expected);
            noise = misses().map(|miss| miss * miss).sum::<f32>() / INDEPENDENT;
            pixel -= inverse * slopes.iter().zip(misses()).map(|(slope, miss)| slope * miss).sum::<Vector2<f32>>();
        }
        ((pixel - first).norm() < 1.5).then(|| (pixel, noise * inverse))
    }
}
