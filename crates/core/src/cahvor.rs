use crate::{
    Calibration, Camera, InvalidInput, Lens, Transform,
    vector::{Vector, add, cross, dot, length, unit},
};

/// The pupil moves by millimetres, so Newton's method starts very near its answer.
const NEWTON_STEPS: usize = 4;

/// JPL's camera model: a pinhole (C, A, H, V) with radial distortion about an optical axis (O, R) and, for a wide lens,
/// an entrance pupil that moves along that axis (E).
///
/// Pixel centres are at whole numbers, from (0, 0) at the top left.
#[derive(Clone, Debug, PartialEq)]
pub struct Cahvor {
    centre: Vector,
    axis: Vector,
    horizontal: Vector,
    vertical: Vector,
    optical: Vector,
    radial: Vector,
    pupil: Vector,
    linearity: f64,
}

impl Cahvor {
    /// The model with no distortion, CAHV.
    pub fn linear([c, a, h, v]: [Vector; 4]) -> Result<Self, InvalidInput> {
        Self::new([c, a, h, v, a, [0.0; 3]])
    }

    /// The six vectors, in the order of the model's name.
    pub fn new(vectors: [Vector; 6]) -> Result<Self, InvalidInput> {
        for &value in vectors.as_flattened() {
            InvalidInput::check("each number of the camera model", value, -1e7..=1e7)?;
        }
        let [centre, axis, horizontal, vertical, optical, radial] = vectors;
        InvalidInput::check("the length of the camera model's A", length(axis), 0.99..=1.01)?;
        InvalidInput::check("the length of the camera model's O", length(optical), 0.99..=1.01)?;
        if dot(axis, cross(horizontal, vertical)).abs() < 1.0 {
            return Err(InvalidInput::new("the camera model", "has A, H and V in one plane, so it forms no image"));
        }
        Ok(Self { centre, axis, horizontal, vertical, optical, radial, pupil: [0.0; 3], linearity: 1.0 })
    }

    /// Makes it CAHVORE. The linearity is 1 for a perspective lens, and 0 for a fisheye.
    pub fn with_pupil(self, pupil: Vector, linearity: f64) -> Result<Self, InvalidInput> {
        pupil
            .iter()
            .try_for_each(|&term| InvalidInput::check("each number of the camera model's E", term, -1e3..=1e3))?;
        InvalidInput::check("the camera model's linearity", linearity, -10.0..=10.0)?;
        Ok(Self { pupil, linearity, ..self })
    }

    /// The same as a matrix and a lens for an image of this size, and what takes that camera's frame to the model's.
    pub fn calibration(&self, width: usize, height: usize) -> Result<(Calibration, Transform), InvalidInput> {
        let ahead = unit(self.axis);
        let sides = [self.horizontal, self.vertical];
        let [across, sensor_down] = sides.map(|side| unit(add(side, ahead, -dot(side, ahead))));
        let down = cross(ahead, across);
        if dot(down, sensor_down) <= 0.0 {
            return Err(InvalidInput::new("the camera model", "is mirrored: H, V and A must be right, down and ahead"));
        }
        let focal = sides.map(|it| length(cross(self.axis, it)));
        let centre = sides.map(|it| dot(self.axis, it));
        let [r0, r1, r2] = self.radial;
        let optical = unit(self.optical);
        let skew = dot(across, sensor_down);
        // Less skew than this is the rounding of a file's digits.
        let lens = match self.radial == [0.0; 3] && self.linearity == 1.0 && skew.abs() < 2e-6 {
            true => Lens::Pinhole,
            false => Lens::Cahvore([dot(optical, across), dot(optical, down), r0, r1, r2, self.linearity, skew]),
        };
        let rotation = [0, 1, 2].map(|row| [across[row], down[row], ahead[row]]);
        let calibration = Calibration::new(Camera::new(width, height, focal, centre)?, lens)?;
        Ok((calibration, Transform { rotation, translation: self.centre }))
    }

    /// Where the camera is.
    pub fn centre(&self) -> Vector {
        self.centre
    }

    /// The cosine of the angle between the optical axis and the way to `point`.
    pub fn off_axis_cosine(&self, point: Vector) -> f64 {
        let ray = add(point, self.centre, -1.0);
        dot(ray, self.optical) / length(ray)
    }

    /// The column and row of `point`, unless it is behind the camera, or so far aside that the lens folds it back.
    pub fn project(&self, point: Vector) -> Option<[f64; 2]> {
        let bent = bend(add(point, self.centre, -1.0), self.optical, self.radial, self.linearity, self.pupil)?;
        let depth = dot(bent, self.axis);
        (depth > 0.0).then(|| [dot(bent, self.horizontal) / depth, dot(bent, self.vertical) / depth])
    }
}

/// The ray that a pinhole would put on the same pixel, as in Gennery's "Generalized camera calibration including
/// fish-eye lenses".
pub(crate) fn bend(
    ray: Vector,
    optical: Vector,
    [r0, r1, r2]: Vector,
    linearity: f64,
    pupil: Vector,
) -> Option<Vector> {
    let along = dot(ray, optical);
    let aside = add(ray, optical, -along);
    let (ray, tangent_squared) = if (linearity, pupil) == (1.0, [0.0; 3]) {
        (along > 0.0).then_some((ray, dot(aside, aside) / (along * along)))?
    } else if length(aside) <= 1e-12 * along.abs() {
        (along > 0.0).then_some((ray, 0.0))?
    } else {
        let tangent = apparent_tangent(angle_at_pupil(along, length(aside), pupil), linearity)?;
        (add(aside, optical, length(aside) / tangent), tangent * tangent)
    };
    let slowest = if r2 > 0.0 { (-0.3 * r1 / r2).max(0.0).min(tangent_squared) } else { tangent_squared };
    let is_widening = 1.0 + r0 + 3.0 * r1 * slowest + 5.0 * r2 * slowest * slowest > 0.0;
    is_widening.then(|| add(ray, aside, r0 + (r1 + r2 * tangent_squared) * tangent_squared))
}

fn angle_at_pupil(along: f64, aside: f64, [e0, e1, e2]: Vector) -> f64 {
    (0..NEWTON_STEPS).fold(aside.atan2(along), |angle, _| {
        let (sin, cos) = angle.sin_cos();
        let square = angle * angle;
        let shift = e0 + (e1 + e2 * square) * square;
        let growth = (2.0 * e1 + 4.0 * e2 * square) * angle;
        let miss = along * sin - aside * cos - (angle - sin) * shift;
        angle - miss / (along * cos + aside * sin - (1.0 - cos) * shift - (angle - sin) * growth)
    })
}

fn apparent_tangent(angle: f64, linearity: f64) -> Option<f64> {
    let turned = angle * linearity;
    (angle > 0.0 && turned.abs() < std::f64::consts::FRAC_PI_2).then(|| match linearity {
        0.0 => angle,
        ..0.0 => turned.sin() / linearity,
        _ => turned.tan() / linearity,
    })
}
