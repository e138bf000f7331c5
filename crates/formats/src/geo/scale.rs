//! Measures how much a map projection distorts lengths at a position, so that maps in projections such as Web Mercator
//! can be corrected to true metres.

use nalgebra::Vector3;

use super::{Ellipsoid, Georeference, WGS_84};

/// A smaller relative error of scale is not corrected, so that UTM and national grids keep their coordinates.
const MAX_UNCORRECTED_ERROR: f64 = 0.005;
/// The scale is measured over this many metres.
const STEP_METRES: f64 = 10.0;

/// True ground metres per metre of world coordinates.
pub(super) struct GroundScale {
    /// The scale along x, and the scale of a step along y at right angles to x.
    pub along: [f64; 2],
    /// The displacement along x for a step along y.
    pub shear: f64,
}

impl GroundScale {
    /// Returns `None` if the projection is not known, or is not defined at the position.
    pub fn at(georeference: &Georeference, [x, y]: [f64; 2]) -> Option<Self> {
        let mut positions =
            [[x, y], [x + STEP_METRES, y], [x, y + STEP_METRES]].map(|position| georeference.to_file(position));
        let ellipsoid = georeference.crs()?.unproject(&mut positions)?;
        // Web Mercator projects WGS 84's latitudes as if they were a sphere's.
        let ellipsoid = if ellipsoid == [WGS_84[0]; 2] { WGS_84 } else { ellipsoid };

        let [start, east, north] = positions.map(|position| geocentric(ellipsoid, position));
        let [east, north] = [east, north].map(|end| (end - start) / STEP_METRES);
        let along = [east.norm(), east.cross(&north).norm() / east.norm()];
        along
            .iter()
            .all(|scale| (1e-3..1e3).contains(scale))
            .then(|| Self { along, shear: east.dot(&north) / east.norm() })
    }

    /// Returns the relative error of lengths in the worst direction.
    pub fn error(&self) -> f64 {
        let [x, y] = self.along.map(|scale| scale - 1.0);
        (x + y).abs() / 2.0 + (x - y).hypot(self.shear) / 2.0
    }

    /// Returns `None` if the error is negligible. A nearly isotropic scale is made isotropic, to avoid resampling the
    /// map.
    pub fn correction(self) -> Option<Self> {
        if self.error() <= MAX_UNCORRECTED_ERROR {
            return None;
        }
        let [x, y] = self.along;
        let mean = (x + y) / 2.0;
        let is_negligible = |difference: f64| difference.abs() <= MAX_UNCORRECTED_ERROR * mean;
        Some(Self {
            along: if is_negligible(x - y) { [mean; 2] } else { self.along },
            shear: if is_negligible(self.shear) { 0.0 } else { self.shear },
        })
    }
}

/// Converts degrees to planet-centred Cartesian coordinates, which have no seam at a pole or at the date line.
fn geocentric([equatorial, polar]: Ellipsoid, position: [f64; 2]) -> Vector3<f64> {
    let [longitude, latitude] = position.map(f64::to_radians);
    let out = equatorial * latitude.cos();
    let up = polar * latitude.sin();
    Vector3::new(equatorial * out * longitude.cos(), equatorial * out * longitude.sin(), polar * up) / out.hypot(up)
}
