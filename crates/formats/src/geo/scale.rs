//! How a projection stretches the ground.

use nalgebra::Vector3;

use super::{Body, Georeference, WGS_84};

/// Lengths that are off by less than this share are left as they are, so UTM and national grids keep their coordinates.
const MAX_ERROR: f64 = 0.005;
/// The metres over which a scale is measured.
const STEP: f64 = 10.0;

/// Metres of real ground in one of the world's.
pub(super) struct GroundScale {
    /// Along x, and square to that for a step along y.
    pub along: [f64; 2],
    /// Along x for a step along y.
    pub shear: f64,
}

impl GroundScale {
    /// `None` if the projection is not known, or does not reach the place.
    pub fn at(georeference: &Georeference, [x, y]: [f64; 2]) -> Option<Self> {
        let mut places = [[x, y], [x + STEP, y], [x, y + STEP]].map(|place| georeference.to_file(place));
        let body = georeference.crs()?.unproject(&mut places)?;
        // Web Mercator projects WGS 84's latitudes as if they were a sphere's.
        let body = if body == [WGS_84[0]; 2] { WGS_84 } else { body };

        let [start, east, north] = places.map(|place| geocentric(body, place));
        let [east, north] = [east, north].map(|end| (end - start) / STEP);
        let along = [east.norm(), east.cross(&north).norm() / east.norm()];
        along.iter().all(|it| (1e-3..1e3).contains(it)).then(|| Self { along, shear: east.dot(&north) / east.norm() })
    }

    /// The share by which lengths are off, in the worst direction.
    pub fn error(&self) -> f64 {
        let [x, y] = self.along.map(|it| it - 1.0);
        (x + y).abs() / 2.0 + (x - y).hypot(self.shear) / 2.0
    }

    /// One that is nearly the same in every direction is made so, which spares the map a resampling.
    pub fn worth_correcting(self) -> Option<Self> {
        if self.error() <= MAX_ERROR {
            return None;
        }
        let [x, y] = self.along;
        let mean = (x + y) / 2.0;
        let is_negligible = |difference: f64| difference.abs() <= MAX_ERROR * mean;
        Some(Self {
            along: if is_negligible(x - y) { [mean; 2] } else { self.along },
            shear: if is_negligible(self.shear) { 0.0 } else { self.shear },
        })
    }
}

/// Unlike degrees, these have no seam at a pole or at the date line.
fn geocentric([equatorial, polar]: Body, place: [f64; 2]) -> Vector3<f64> {
    let [longitude, latitude] = place.map(f64::to_radians);
    let out = equatorial * latitude.cos();
    let up = polar * latitude.sin();
    Vector3::new(equatorial * out * longitude.cos(), equatorial * out * longitude.sin(), polar * up) / out.hypot(up)
}
