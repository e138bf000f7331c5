//! Implements the lens distortion models of OpenCV, ROS, Kalibr and JPL, which a calibration uses to undistort a real
//! camera's images.

use nalgebra::Vector3;

use crate::{InvalidInput, cahvor};

/// Rays up to this many radians off the axis are projected.
const MAX_RAY_ANGLE: f64 = 1.55;
/// Steps in the search for the largest radius that a model covers.
const SCAN_STEPS: u32 = 2000;

/// A lens's distortion model.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Lens {
    /// No distortion.
    #[default]
    Pinhole,
    /// OpenCV's k1, k2, p1, p2, k3, k4, k5, k6. ROS's `plumb_bob` has the last three at 0.
    RadialTangential([f64; 8]),
    /// k1 to k4 of Kannala and Brandt's fisheye, as in OpenCV.
    Equidistant([f64; 4]),
    /// The eight coefficients of `RadialTangential`, then OpenCV's s1 to s4 and the sensor's two tilt angles.
    ThinPrism([f64; 14]),
    /// JPL's CAHVORE model, for distant points: x and y of the optical axis O in the camera's frame, the three radial
    /// terms R, the linearity (1 for CAHVOR), and the cosine of the angle between the sensor's axes.
    Cahvore([f64; 7]),
}

impl Lens {
    /// Makes a lens from its [`name`](Self::name) and its [`coefficients`](Self::coefficients). ROS's and Kalibr's
    /// names work too.
    pub fn named(name: &str, terms: &[f64]) -> Result<Self, InvalidInput> {
        let is_zero_from = |index: usize| terms.iter().skip(index).all(|&term| term == 0.0);
        let has_terms = |min: usize, max: usize| terms.len() >= min && is_zero_from(max);
        let term = |index: usize| terms.get(index).copied().unwrap_or(0.0);

        let normalised = name.to_lowercase().replace(['-', '_', ' '], "");
        let is_brown_conrady =
            ["radialtangential", "radtan", "plumbbob", "rationalpolynomial", "rational", "thinprism"]
                .contains(&&*normalised);

        let lens = match &*normalised {
            "equidistant" | "equi" | "fisheye" | "kannalabrandt" if has_terms(4, 4) => {
                Self::Equidistant(std::array::from_fn(term))
            }
            "cahvore" if has_terms(7, 7) => Self::Cahvore(std::array::from_fn(term)),
            _ if (is_brown_conrady || ["", "none", "pinhole"].contains(&&*normalised)) && is_zero_from(0) => {
                Self::Pinhole
            }
            _ if is_brown_conrady && has_terms(4, 8) => Self::RadialTangential(std::array::from_fn(term)),
            _ if is_brown_conrady && has_terms(12, 14) => Self::ThinPrism(std::array::from_fn(term)),
            _ => {
                let known = "plumb_bob or radial_tangential with 4 to 14, equidistant with 4, or cahvore with 7";
                let name: String = name.chars().take(40).collect();
                let problem = format!("is {name:?} with {} coefficients; it must be {known}", terms.len());
                return Err(InvalidInput::new("the lens", problem));
            }
        };
        lens.validate()?;
        Ok(lens)
    }

    /// The model's name.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Pinhole => "pinhole",
            Self::RadialTangential(_) => "radial_tangential",
            Self::Equidistant(_) => "equidistant",
            Self::ThinPrism(_) => "thin_prism",
            Self::Cahvore(_) => "cahvore",
        }
    }

    /// The distortion coefficients, in the model's order.
    pub fn coefficients(&self) -> &[f64] {
        match self {
            Self::Pinhole => &[],
            Self::RadialTangential(all) => all,
            Self::Equidistant(all) => all,
            Self::ThinPrism(all) => all,
            Self::Cahvore(all) => all,
        }
    }

    /// Rejects coefficients that are out of range for any real lens.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        for &term in self.coefficients() {
            InvalidInput::check("a distortion coefficient", term, -1e9..=1e9)?;
        }
        if let Self::Cahvore([x, y, .., skew]) = *self {
            for term in [x, y, skew] {
                InvalidInput::check("a distortion coefficient", term, -0.7..=0.7)?;
            }
        }
        Ok(())
    }

    /// Distorts a point on the plane z = 1. The result is NaN where the model is undefined.
    pub(crate) fn distort(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let squared = x * x + y * y;
        let radial_and_tangential = |p1: f64, p2: f64| {
            let scale = self.radial_scale(squared.sqrt());
            [
                x * scale + 2.0 * p1 * x * y + p2 * (squared + 2.0 * x * x),
                y * scale + p1 * (squared + 2.0 * y * y) + 2.0 * p2 * x * y,
            ]
        };
        match *self {
            Self::Pinhole | Self::Equidistant(_) => radial_and_tangential(0.0, 0.0),
            Self::RadialTangential([_, _, p1, p2, ..]) => radial_and_tangential(p1, p2),
            Self::ThinPrism([_, _, p1, p2, .., s1, s2, s3, s4, about_x, about_y]) => {
                let [x, y] = radial_and_tangential(p1, p2);
                tilted([x + (s1 + s2 * squared) * squared, y + (s3 + s4 * squared) * squared], [about_x, about_y])
            }
            Self::Cahvore([axis_x, axis_y, r0, r1, r2, linearity, skew]) => {
                let optical = Vector3::new(axis_x, axis_y, (1.0 - axis_x * axis_x - axis_y * axis_y).sqrt());
                let ray = cahvor::distort_ray(Vector3::new(x, y, 1.0), optical, [r0, r1, r2], linearity, [0.0; 3]);
                let [x, y, z] = ray.filter(|ray| ray.z > 0.0).map_or([f64::NAN; 3], Into::into);
                [x / z, (skew * x + (1.0 - skew * skew).sqrt() * y) / z]
            }
        }
    }

    /// The factor by which radial distortion scales a radius.
    fn radial_scale(&self, radius: f64) -> f64 {
        let series = |of: f64, terms: &[f64]| 1.0 + terms.iter().rev().fold(0.0, |sum, term| (sum + term) * of * of);
        match *self {
            Self::RadialTangential([k1, k2, _, _, k3, k4, k5, k6])
            | Self::ThinPrism([k1, k2, _, _, k3, k4, k5, k6, ..]) => {
                series(radius, &[k1, k2, k3]) / series(radius, &[k4, k5, k6])
            }
            Self::Equidistant(terms) if radius > 0.0 => radius.atan() * series(radius.atan(), &terms) / radius,
            _ => 1.0,
        }
    }

    /// The radius beyond which the polynomial decreases, and would put rays from outside the view into the image.
    pub(crate) fn max_radius(&self) -> f64 {
        let radius = |step: u32| (MAX_RAY_ANGLE * f64::from(step) / f64::from(SCAN_STEPS)).tan();
        let distorted = |step: u32| radius(step) * self.radial_scale(radius(step));
        radius((0..SCAN_STEPS).take_while(|&step| distorted(step + 1) > distorted(step)).count() as u32)
    }
}

/// Projects a point onto a sensor that is tilted about x and then about y.
fn tilted([x, y]: [f64; 2], angles: [f64; 2]) -> [f64; 2] {
    let [(sin_x, cos_x), (sin_y, cos_y)] = angles.map(f64::sin_cos);
    let depth = sin_y * x - cos_y * sin_x * y + cos_y * cos_x;
    [cos_x * x / depth, (cos_y * y - sin_x * sin_y * x) / depth]
}
