use crate::{InvalidInput, cahvor};

/// Rays up to this many radians off the axis are projected.
const WIDEST: f64 = 1.55;
const SCAN_STEPS: u32 = 2000;

/// How a lens bends rays.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Lens {
    /// Not at all.
    #[default]
    Pinhole,
    /// OpenCV's k1, k2, p1, p2, k3, k4, k5, k6. ROS's `plumb_bob` has the last three at 0.
    RadialTangential([f64; 8]),
    /// k1 to k4 of Kannala and Brandt's fisheye, as in OpenCV.
    Equidistant([f64; 4]),
    /// The eight of `RadialTangential`, and then OpenCV's s1 to s4 and the sensor's two tilts.
    ThinPrism([f64; 14]),
    /// JPL's model, for distant points: the x and y of O in the camera's frame, the three of R, the linearity (1 for
    /// CAHVOR), and the cosine of the angle between the sensor's axes.
    Cahvore([f64; 7]),
}

impl Lens {
    /// From its [`name`](Self::name) and its [`coefficients`](Self::coefficients), or from ROS's or Kalibr's.
    pub fn named(name: &str, terms: &[f64]) -> Result<Self, InvalidInput> {
        let is_zero_from = |index: usize| terms.iter().skip(index).all(|&term| term == 0.0);
        let has = |least: usize, most: usize| terms.len() >= least && is_zero_from(most);
        let term = |index: usize| terms.get(index).copied().unwrap_or(0.0);
        let plain = name.to_lowercase().replace(['-', '_', ' '], "");
        let is_brown = ["radialtangential", "radtan", "plumbbob", "rationalpolynomial", "rational", "thinprism"]
            .contains(&&*plain);
        let lens = match &*plain {
            "equidistant" | "equi" | "fisheye" | "kannalabrandt" if has(4, 4) => {
                Self::Equidistant(std::array::from_fn(term))
            }
            "cahvore" if has(7, 7) => Self::Cahvore(std::array::from_fn(term)),
            _ if (is_brown || ["", "none", "pinhole"].contains(&&*plain)) && is_zero_from(0) => Self::Pinhole,
            _ if is_brown && has(4, 8) => Self::RadialTangential(std::array::from_fn(term)),
            _ if is_brown && has(12, 14) => Self::ThinPrism(std::array::from_fn(term)),
            _ => {
                let known = "plumb_bob or radial_tangential with 4 to 14, equidistant with 4, or cahvore with 7";
                let name: String = name.chars().take(40).collect();
                let problem = format!("is {name:?} with {} coefficients; it must be {known}", terms.len());
                return Err(InvalidInput::new("the lens", problem));
            }
        };
        lens.validate().and(Ok(lens))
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

    /// In the model's order.
    pub fn coefficients(&self) -> &[f64] {
        match self {
            Self::Pinhole => &[],
            Self::RadialTangential(all) => all,
            Self::Equidistant(all) => all,
            Self::ThinPrism(all) => all,
            Self::Cahvore(all) => all,
        }
    }

    /// Refuses coefficients that no lens has.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        let check = |&term: &f64| InvalidInput::check("a distortion coefficient", term, -1e9..=1e9);
        self.coefficients().iter().try_for_each(check)?;
        let Self::Cahvore([x, y, .., skew]) = *self else { return Ok(()) };
        [x, y, skew].into_iter().try_for_each(|term| InvalidInput::check("a distortion coefficient", term, -0.7..=0.7))
    }

    /// Moves a point of the plane z = 1. It is NaN where the model has no answer.
    pub(crate) fn distort(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let squared = x * x + y * y;
        let radial_and_tangential = |p1: f64, p2: f64| {
            let scale = self.stretch(squared.sqrt());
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
            Self::Cahvore([across, down, r0, r1, r2, linearity, skew]) => {
                let optical = [across, down, (1.0 - across * across - down * down).sqrt()];
                let bent = cahvor::bend([x, y, 1.0], optical, [r0, r1, r2], linearity, [0.0; 3]);
                let [x, y, z] = bent.filter(|bent| bent[2] > 0.0).unwrap_or([f64::NAN; 3]);
                [x / z, (skew * x + (1.0 - skew * skew).sqrt() * y) / z]
            }
        }
    }

    /// What a radius is multiplied by.
    fn stretch(&self, radius: f64) -> f64 {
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

    /// The radius at which the polynomial turns back, and would put rays from outside the view into the image.
    pub(crate) fn reach(&self) -> f64 {
        let radius = |step: u32| (WIDEST * f64::from(step) / f64::from(SCAN_STEPS)).tan();
        let bent = |step: u32| radius(step) * self.stretch(radius(step));
        radius((0..SCAN_STEPS).take_while(|&step| bent(step + 1) > bent(step)).count() as u32)
    }
}

/// Onto a sensor that is turned about x and then about y.
fn tilted([x, y]: [f64; 2], angles: [f64; 2]) -> [f64; 2] {
    let [(sin_x, cos_x), (sin_y, cos_y)] = angles.map(f64::sin_cos);
    let depth = sin_y * x - cos_y * sin_x * y + cos_y * cos_x;
    [cos_x * x / depth, (cos_y * y - sin_x * sin_y * x) / depth]
}
