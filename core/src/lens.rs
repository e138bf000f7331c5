use crate::{Camera, InvalidInput, Transform};

/// Rays up to this many radians off the axis are projected.
const WIDEST: f64 = 1.55;
const SCAN_STEPS: u32 = 2000;

/// How a lens bends rays, with OpenCV's coefficients.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Lens {
    /// Not at all.
    #[default]
    Pinhole,
    /// k1, k2, p1, p2, k3, k4, k5, k6. ROS's `plumb_bob` has the last three at 0, and `rational_polynomial` does not.
    RadialTangential([f64; 8]),
    /// k1 to k4 of Kannala and Brandt's fisheye.
    Equidistant([f64; 4]),
}

impl Lens {
    /// Moves a point of the plane z = 1.
    fn distort(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let squared = x * x + y * y;
        let scale = self.stretch(squared.sqrt());
        let [p1, p2] = if let Self::RadialTangential([_, _, p1, p2, ..]) = *self { [p1, p2] } else { [0.0; 2] };
        [
            x * scale + 2.0 * p1 * x * y + p2 * (squared + 2.0 * x * x),
            y * scale + p1 * (squared + 2.0 * y * y) + 2.0 * p2 * x * y,
        ]
    }

    /// What a radius is multiplied by.
    fn stretch(&self, radius: f64) -> f64 {
        let series = |of: f64, terms: &[f64]| 1.0 + terms.iter().rev().fold(0.0, |sum, term| (sum + term) * of * of);
        match *self {
            Self::RadialTangential([k1, k2, _, _, k3, k4, k5, k6]) => {
                series(radius, &[k1, k2, k3]) / series(radius, &[k4, k5, k6])
            }
            Self::Equidistant(terms) if radius > 0.0 => radius.atan() * series(radius.atan(), &terms) / radius,
            _ => 1.0,
        }
    }

    /// The radius at which the polynomial turns back, and would put rays from outside the view into the image.
    fn reach(&self) -> f64 {
        let radius = |step: u32| (WIDEST * f64::from(step) / f64::from(SCAN_STEPS)).tan();
        let bent = |step: u32| radius(step) * self.stretch(radius(step));
        radius((0..SCAN_STEPS).take_while(|&step| bent(step + 1) > bent(step)).count() as u32)
    }

    fn coefficients(&self) -> &[f64] {
        match self {
            Self::Pinhole => &[],
            Self::RadialTangential(all) => all,
            Self::Equidistant(all) => all,
        }
    }
}

/// A real camera, and the pinhole one that its images are to be turned into.
#[derive(Clone, Debug, PartialEq)]
pub struct Calibration {
    raw: Camera,
    lens: Lens,
    reach: f64,
    rectified: Camera,
    raw_from_rectified: Transform,
    baseline: f64,
}

impl Calibration {
    /// `camera` is the matrix K. Until [`rectified_by`](Self::rectified_by) says otherwise, it is also the pinhole one.
    pub fn new(camera: Camera, lens: Lens) -> Result<Self, InvalidInput> {
        let check = |&term: &f64| InvalidInput::check("a distortion coefficient", term, -1e9..=1e9);
        lens.coefficients().iter().try_for_each(check)?;
        let (rectified, raw_from_rectified) = (camera.clone(), Transform::IDENTITY);
        Ok(Self { raw: camera, lens, reach: lens.reach(), rectified, raw_from_rectified, baseline: 0.0 })
    }

    /// With ROS's R, which turns the real camera's rays into those of `camera`. `baseline` is the metres by which it
    /// lies to the right of a pair's left camera.
    pub fn rectified_by(self, rotation: [[f64; 3]; 3], camera: Camera, baseline: f64) -> Result<Self, InvalidInput> {
        let turn = Transform { rotation, translation: [0.0; 3] };
        let square = (turn * turn.inverse()).rotation;
        let mut pairs = square.as_flattened().iter().zip(Transform::IDENTITY.rotation.as_flattened());
        let [a, b, c] = rotation;
        let volume: f64 =
            (0..3).map(|i| a[i] * (b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3])).sum();
        if !(pairs.all(|(found, due)| (found - due).abs() < 1e-3) && volume > 0.0) {
            return Err(InvalidInput::new("the rectification matrix", format!("is no rotation: {rotation:?}")));
        }
        InvalidInput::check("the baseline in metres", baseline, -1e3..=1e3)?;
        Ok(Self { rectified: camera, raw_from_rectified: turn.inverse(), baseline, ..self })
    }

    /// The same for images that have been undistorted and rectified already.
    #[must_use]
    pub fn already_applied(self) -> Self {
        let (raw, lens) = (self.rectified.clone(), Lens::Pinhole);
        Self { raw, lens, reach: lens.reach(), raw_from_rectified: Transform::IDENTITY, ..self }
    }

    /// The real camera's size and matrix.
    pub fn raw(&self) -> &Camera {
        &self.raw
    }

    /// The real camera's lens.
    pub fn lens(&self) -> Lens {
        self.lens
    }

    /// The pinhole camera.
    pub fn rectified(&self) -> &Camera {
        &self.rectified
    }

    /// Metres to the right of a pair's left camera. It is 0 for that one, and for a camera on its own.
    pub fn baseline(&self) -> f64 {
        self.baseline
    }

    /// The real camera's pixel for a ray of the pinhole one. It may lie outside the image, and there is none for a ray
    /// that the lens's model does not cover.
    pub fn project(&self, ray: [f64; 3]) -> Option<[f64; 2]> {
        let [x, y, z] = self.raw_from_rectified.apply(ray);
        let bent = (z > 0.0 && x.hypot(y) <= self.reach * z).then(|| self.lens.distort([x / z, y / z]))?;
        Some([0, 1].map(|axis| self.raw.focal()[axis] * bent[axis] + self.raw.centre()[axis]))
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
    fn what_is_no_rotation_or_no_number_is_refused() {
        assert!(Calibration::new(Camera::default(), Lens::Equidistant([0.0, f64::NAN, 0.0, 0.0])).is_err());
        for corner in [-1.0, 2.0, f64::NAN] {
            let plain = Calibration::new(Camera::default(), Lens::Pinhole).unwrap();
            let matrix = [[corner, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
            assert!(plain.rectified_by(matrix, Camera::default(), 0.0).is_err());
        }
    }
}
