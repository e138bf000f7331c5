//! Implements JPL's CAHV, CAHVOR and CAHVORE camera models, which come with Mars rover images. Each letter names one
//! vector of the model. A model projects points to pixels, and can be converted to a camera matrix and a lens.

use nalgebra::Vector3;

use crate::{Calibration, Camera, InvalidInput, Lens, Transform};

/// Newton iterations in `angle_at_pupil`. The pupil moves only by millimetres, so the first guess is already close.
const NEWTON_STEPS: usize = 4;

/// JPL's camera model: a pinhole (C, A, H, V) with radial distortion about an optical axis (O, R) and, for a wide lens,
/// an entrance pupil that moves along that axis (E).
///
/// Pixel centres are at integer coordinates, with (0, 0) at the top left.
#[derive(Clone, Debug, PartialEq)]
pub struct Cahvor {
    centre: Vector3<f64>,
    axis: Vector3<f64>,
    horizontal: Vector3<f64>,
    vertical: Vector3<f64>,
    optical: Vector3<f64>,
    radial: [f64; 3],
    pupil: [f64; 3],
    linearity: f64,
}

impl Cahvor {
    /// The model with no distortion, CAHV.
    pub fn linear([c, a, h, v]: [[f64; 3]; 4]) -> Result<Self, InvalidInput> {
        Self::new([c, a, h, v, a, [0.0; 3]])
    }

    /// The six vectors, in the order of the model's name.
    pub fn new(vectors: [[f64; 3]; 6]) -> Result<Self, InvalidInput> {
        for &value in vectors.as_flattened() {
            InvalidInput::check("each number of the camera model", value, -1e7..=1e7)?;
        }

        let [centre, axis, horizontal, vertical, optical, radial] = vectors.map(Vector3::from);
        InvalidInput::check("the length of the camera model's A", axis.norm(), 0.99..=1.01)?;
        InvalidInput::check("the length of the camera model's O", optical.norm(), 0.99..=1.01)?;
        if axis.dot(&horizontal.cross(&vertical)).abs() < 1.0 {
            return Err(InvalidInput::new("the camera model", "has A, H and V in one plane, so it forms no image"));
        }
        Ok(Self { centre, axis, horizontal, vertical, optical, radial: radial.into(), pupil: [0.0; 3], linearity: 1.0 })
    }

    /// Adds the E vector, which makes the model CAHVORE. The linearity is 1 for a perspective lens, and 0 for a
    /// fisheye.
    pub fn with_pupil(self, pupil: [f64; 3], linearity: f64) -> Result<Self, InvalidInput> {
        for term in pupil {
            InvalidInput::check("each number of the camera model's E", term, -1e3..=1e3)?;
        }
        InvalidInput::check("the camera model's linearity", linearity, -10.0..=10.0)?;
        Ok(Self { pupil, linearity, ..self })
    }

    /// Converts the model to a camera matrix and a lens for an image of this size. Also returns `model_from_camera`.
    pub fn calibration(&self, width: usize, height: usize) -> Result<(Calibration, Transform), InvalidInput> {
        let forward = self.axis.normalize();
        let image_axes = [self.horizontal, self.vertical];
        let [right, sensor_down] = image_axes.map(|axis| (axis - forward * axis.dot(&forward)).normalize());
        let down = forward.cross(&right);
        if down.dot(&sensor_down) <= 0.0 {
            return Err(InvalidInput::new("the camera model", "is mirrored: H, V and A must be right, down and ahead"));
        }

        let [r0, r1, r2] = self.radial;
        let optical = self.optical.normalize();
        let skew = right.dot(&sensor_down);

        // A smaller skew than this comes from the rounding of a file's digits.
        let lens = if self.radial == [0.0; 3] && self.linearity == 1.0 && skew.abs() < 2e-6 {
            Lens::Pinhole
        } else {
            Lens::Cahvore([optical.dot(&right), optical.dot(&down), r0, r1, r2, self.linearity, skew])
        };

        let focal = image_axes.map(|axis| self.axis.cross(&axis).norm());
        let centre = image_axes.map(|axis| self.axis.dot(&axis));
        let calibration = Calibration::new(Camera::new(width, height, focal, centre)?, lens)?;
        let rotation = [0, 1, 2].map(|row| [right[row], down[row], forward[row]]);
        Ok((calibration, Transform { rotation, translation: self.centre() }))
    }

    /// The camera's position, C.
    pub fn centre(&self) -> [f64; 3] {
        self.centre.into()
    }

    /// The cosine of the angle between the optical axis and the direction to `point`.
    pub fn off_axis_cosine(&self, point: [f64; 3]) -> f64 {
        let ray = Vector3::from(point) - self.centre;
        ray.dot(&self.optical) / ray.norm()
    }

    /// The column and row of `point`. `None` if it is behind the camera, or so far off the axis that the distortion
    /// polynomial would fold it back into the image.
    pub fn project(&self, point: [f64; 3]) -> Option<[f64; 2]> {
        let ray = Vector3::from(point) - self.centre;
        let distorted = distort_ray(ray, self.optical, self.radial, self.linearity, self.pupil)?;
        let depth = distorted.dot(&self.axis);
        (depth > 0.0).then(|| [distorted.dot(&self.horizontal) / depth, distorted.dot(&self.vertical) / depth])
    }
}

/// The ray that a pinhole would put on the same pixel, as in Gennery's "Generalized camera calibration including
/// fish-eye lenses".
pub(crate) fn distort_ray(
    ray: Vector3<f64>,
    optical: Vector3<f64>,
    [r0, r1, r2]: [f64; 3],
    linearity: f64,
    pupil: [f64; 3],
) -> Option<Vector3<f64>> {
    let axial = ray.dot(&optical);
    let lateral = ray - optical * axial;
    let (ray, tangent_squared) = if linearity == 1.0 && pupil == [0.0; 3] {
        (axial > 0.0).then_some((ray, lateral.norm_squared() / (axial * axial)))?
    } else if lateral.norm() <= 1e-12 * axial.abs() {
        (axial > 0.0).then_some((ray, 0.0))?
    } else {
        let tangent = apparent_tangent(angle_at_pupil(axial, lateral.norm(), pupil), linearity)?;
        (lateral + optical * (lateral.norm() / tangent), tangent * tangent)
    };

    // The distorted radius must still grow at the squared tangent where it grows most slowly.

    let slowest = if r2 > 0.0 { (-0.3 * r1 / r2).max(0.0).min(tangent_squared) } else { tangent_squared };
    let is_monotonic = 1.0 + r0 + 3.0 * r1 * slowest + 5.0 * r2 * slowest * slowest > 0.0;
    is_monotonic.then(|| ray + lateral * (r0 + (r1 + r2 * tangent_squared) * tangent_squared))
}

/// Solves for a point's angle off the optical axis, as seen from an entrance pupil that moves with that angle.
fn angle_at_pupil(axial: f64, lateral: f64, [e0, e1, e2]: [f64; 3]) -> f64 {
    (0..NEWTON_STEPS).fold(lateral.atan2(axial), |angle, _| {
        let (sin, cos) = angle.sin_cos();
        let square = angle * angle;
        let shift = e0 + (e1 + e2 * square) * square;
        let shift_derivative = (2.0 * e1 + 4.0 * e2 * square) * angle;
        let residual = axial * sin - lateral * cos - (angle - sin) * shift;
        angle - residual / (axial * cos + lateral * sin - (1.0 - cos) * shift - (angle - sin) * shift_derivative)
    })
}

/// The tangent of the angle at which a perspective lens would see a ray that this lens sees at `angle`.
fn apparent_tangent(angle: f64, linearity: f64) -> Option<f64> {
    let scaled_angle = angle * linearity;
    (angle > 0.0 && scaled_angle.abs() < std::f64::consts::FRAC_PI_2).then(|| match linearity {
        0.0 => angle,
        ..0.0 => scaled_angle.sin() / linearity,
        _ => scaled_angle.tan() / linearity,
    })
}
