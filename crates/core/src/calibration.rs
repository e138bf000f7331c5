//! Holds a real camera's calibration, which is used to undistort its images and to rectify stereo pairs. "Raw" means
//! the real camera with its lens distortion, and "rectified" the ideal pinhole camera that its images are resampled to.

use nalgebra::Vector3;

use crate::{Camera, InvalidInput, Lens, Transform};

/// A real camera's model, and the pinhole camera that its images are rectified to.
#[derive(Clone, Debug, PartialEq)]
pub struct Calibration {
    raw: Camera,
    lens: Lens,
    /// The largest radius on the plane z = 1 that the lens's model covers.
    max_radius: f64,
    rectified: Camera,
    raw_from_rectified: Transform,
    baseline: f64,
}

impl Calibration {
    /// `camera` is the matrix K. It is also the rectified camera, unless [`rectified_by`](Self::rectified_by) sets
    /// another.
    pub fn new(camera: Camera, lens: Lens) -> Result<Self, InvalidInput> {
        lens.validate()?;
        let rectified = camera.clone();
        let raw_from_rectified = Transform::IDENTITY;
        Ok(Self { raw: camera, lens, max_radius: lens.max_radius(), rectified, raw_from_rectified, baseline: 0.0 })
    }

    /// Sets the rectified `camera`, and ROS's R, which rotates the real camera's rays into its frame. `baseline` is how
    /// many metres it lies to the right of a stereo pair's left camera.
    pub fn rectified_by(self, rotation: [[f64; 3]; 3], camera: Camera, baseline: f64) -> Result<Self, InvalidInput> {
        let rectified_from_raw = Transform { rotation, translation: [0.0; 3] };
        let product = (rectified_from_raw * rectified_from_raw.inverse()).rotation;
        let mut entries = product.as_flattened().iter().zip(Transform::IDENTITY.rotation.as_flattened());
        let is_orthonormal = entries.all(|(found, expected)| (found - expected).abs() < 1e-3);
        let [a, b, c] = rotation.map(Vector3::from);
        let is_right_handed = a.dot(&b.cross(&c)) > 0.0;
        if !(is_orthonormal && is_right_handed) {
            return Err(InvalidInput::new("the rectification matrix", format!("is not a rotation: {rotation:?}")));
        }
        InvalidInput::check("the baseline in metres", baseline, -1e3..=1e3)?;
        Ok(Self { rectified: camera, raw_from_rectified: rectified_from_raw.inverse(), baseline, ..self })
    }

    /// Rectifies a stereo pair, giving both the left camera's matrix. `left_from_right` takes a point from the right
    /// camera's frame to the left's.
    pub fn side_by_side([left, right]: [Self; 2], left_from_right: Transform) -> Result<[Self; 2], InvalidInput> {
        let x_axis = Vector3::from(left_from_right.translation).normalize();
        if !(0.7..).contains(&x_axis[0]) {
            let problem =
                format!("must lie to the right of the first, but is at {:.3?} m", left_from_right.translation);
            return Err(InvalidInput::new("a pair's second camera", problem));
        }

        if !(0.7..).contains(&left_from_right.rotation[2][2]) {
            let degrees_apart = left_from_right.rotation[2][2].clamp(-1.0, 1.0).acos().to_degrees();
            return Err(InvalidInput::new(
                "a pair's cameras",
                format!("must look the same way, but are {degrees_apart:.0} degrees apart"),
            ));
        }

        // The rectified cameras have x along the baseline, and look midway between the two optical axes.
        let mean_axis = Vector3::z() + Vector3::from(left_from_right.rotation.map(|row| row[2]));
        let y_axis = mean_axis.cross(&x_axis).normalize();
        let rotation = [x_axis, y_axis, x_axis.cross(&y_axis)].map(Into::into);
        let rectified_from_left = Transform { rotation, translation: [0.0; 3] };

        let camera = left.raw.clone();
        let baseline = x_axis.dot(&Vector3::from(left_from_right.translation));
        Ok([
            left.rectified_by(rotation, camera.clone(), 0.0)?,
            right.rectified_by((rectified_from_left * left_from_right).rotation, camera, baseline)?,
        ])
    }

    /// The calibration for images that have already been undistorted and rectified.
    #[must_use]
    pub fn already_applied(self) -> Self {
        let raw = self.rectified.clone();
        let lens = Lens::Pinhole;
        Self { raw, lens, max_radius: lens.max_radius(), raw_from_rectified: Transform::IDENTITY, ..self }
    }

    /// The real camera's size and matrix.
    pub fn raw(&self) -> &Camera {
        &self.raw
    }

    /// The real camera's lens.
    pub fn lens(&self) -> Lens {
        self.lens
    }

    /// The pinhole camera that images are rectified to.
    pub fn rectified(&self) -> &Camera {
        &self.rectified
    }

    /// The distance in metres to the right of a stereo pair's left camera. It is 0 for the left camera, or a single
    /// one.
    pub fn baseline(&self) -> f64 {
        self.baseline
    }

    /// Projects a ray in the rectified camera's frame to a raw pixel, which may lie outside the image. Returns `None`
    /// for a ray that the lens model does not cover.
    pub fn project(&self, ray: [f64; 3]) -> Option<[f64; 2]> {
        let [x, y, z] = self.raw_from_rectified.apply(ray);
        let is_covered = z > 0.0 && x.hypot(y) <= self.max_radius * z;
        if !is_covered {
            return None;
        }

        let distorted = self.lens.distort([x / z, y / z]);
        let pixel = [0, 1].map(|axis| self.raw.focal()[axis] * distorted[axis] + self.raw.centre()[axis]);
        pixel.iter().all(|at| at.is_finite()).then_some(pixel)
    }

    /// Whether the real camera sees the ray of this column and row of the pinhole `camera`.
    #[doc(hidden)]
    pub fn sees(&self, camera: &Camera, pixel: [usize; 2]) -> bool {
        let size = [self.raw.width(), self.raw.height()];
        let [x, y] = [0, 1].map(|axis| (pixel[axis] as f64 - camera.centre()[axis]) / camera.focal()[axis]);
        // An image extends half a pixel beyond its outermost pixel centres.
        let is_within = |at: [f64; 2]| (0..2).all(|axis| (-0.5..=size[axis] as f64 - 0.5).contains(&at[axis]));
        self.project([x, y, 1.0]).is_some_and(is_within)
    }

    /// Whether the real camera sees the whole image of the pinhole `camera`.
    #[doc(hidden)]
    pub fn fills(&self, camera: &Camera) -> bool {
        let right = camera.width() - 1;
        let bottom = camera.height() - 1;
        (0..=right).all(|x| self.sees(camera, [x, 0]) && self.sees(camera, [x, bottom]))
            && (0..=bottom).all(|y| self.sees(camera, [0, y]) && self.sees(camera, [right, y]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ray_beyond_where_the_polynomial_turns_back_has_no_pixel() {
        let barrel = Lens::RadialTangential([-0.3, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
        let calibration = Calibration::new(Camera::default(), barrel).unwrap();
        // r - 0.3 r^3 is greatest at r = 1.054, and is back near the middle of the image at 1.8.
        assert!(calibration.project([1.04, 0.0, 1.0]).is_some());
        assert_eq!([[1.8, 0.0, 1.0], [0.0, 0.0, -1.0]].map(|ray| calibration.project(ray)), [None; 2]);
    }

    #[test]
    fn a_matrix_that_is_not_a_rotation_or_a_nan_coefficient_is_rejected() {
        assert!(Calibration::new(Camera::default(), Lens::Equidistant([0.0, f64::NAN, 0.0, 0.0])).is_err());
        for corner in [-1.0, 2.0, f64::NAN] {
            let plain = Calibration::new(Camera::default(), Lens::Pinhole).unwrap();
            let matrix = [[corner, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
            assert!(plain.rectified_by(matrix, Camera::default(), 0.0).is_err());
        }
    }
}
