use crate::InvalidInput;

type Vector = [f64; 3];

/// JPL's camera model: a pinhole (C, A, H, V) with radial distortion about an optical axis (O, R).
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
        InvalidInput::check("the length of the camera model's A", dot(axis, axis).sqrt(), 0.99..=1.01)?;
        InvalidInput::check("the length of the camera model's O", dot(optical, optical).sqrt(), 0.99..=1.01)?;
        let cross = [(1, 2), (2, 0), (0, 1)].map(|(i, j)| horizontal[i] * vertical[j] - horizontal[j] * vertical[i]);
        if dot(axis, cross).abs() < 1.0 {
            return Err(InvalidInput::new("the camera model", "has A, H and V in one plane, so it forms no image"));
        }
        Ok(Self { centre, axis, horizontal, vertical, optical, radial })
    }

    /// Where the camera is.
    pub fn centre(&self) -> Vector {
        self.centre
    }

    /// The cosine of the angle between the optical axis and the way to `point`.
    pub fn off_axis_cosine(&self, point: Vector) -> f64 {
        let ray = add(point, self.centre, -1.0);
        dot(ray, self.optical) / dot(ray, ray).sqrt()
    }

    /// The column and row of `point`, unless it is behind the camera, or so far aside that the lens folds it back.
    pub fn project(&self, point: Vector) -> Option<[f64; 2]> {
        let ray = add(point, self.centre, -1.0);
        let along = dot(ray, self.optical);
        let aside = add(ray, self.optical, -along);
        let tangent_squared = dot(aside, aside) / (along * along);
        let [r0, r1, r2] = self.radial;
        let is_widening = |at: f64| 1.0 + r0 + 3.0 * r1 * at + 5.0 * r2 * at * at > 0.0;
        let slowest = if r2 > 0.0 { (-0.3 * r1 / r2).max(0.0).min(tangent_squared) } else { tangent_squared };
        let bent = add(ray, aside, r0 + (r1 + r2 * tangent_squared) * tangent_squared);
        let depth = dot(bent, self.axis);
        (along > 0.0 && depth > 0.0 && is_widening(slowest))
            .then(|| [dot(bent, self.horizontal) / depth, dot(bent, self.vertical) / depth])
    }
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn add(a: Vector, b: Vector, times: f64) -> Vector {
    [a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]]
}
