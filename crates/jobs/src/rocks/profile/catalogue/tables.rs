//! Exports the catalogue (the rocks and spectra that `viewcast rocks profile` recorded) as CSV and GeoJSON. Positions
//! along the transect, the straight line that the rover drove, can be converted to longitude and latitude.

use anyhow::Result;
use serde_json::json;

use super::contents::{Channel, Contents, RockRow};
use crate::common::{geojson::local_crs, output::Folder, table};

pub const EXPORTS: [&str; 4] = ["rocks.csv", "attempts.csv", "spectra.csv", "rocks.geojson"];
/// WGS 84's equatorial radius in metres, and the square of its eccentricity.
const EARTH_RADIUS: f64 = 6_378_137.0;
const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;

/// Where on Earth a transect lies, in degrees.
#[derive(Clone, Copy)]
pub struct Placement {
    /// The longitude and latitude of its start.
    pub origin: [f64; 2],
    /// Counter-clockwise from east.
    pub heading: f64,
}

impl Placement {
    /// Converts metres to longitude and latitude through the tangent plane, which also works at the poles and across
    /// the date line.
    fn locate(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let (heading_sin, heading_cos) = self.heading.to_radians().sin_cos();
        let (sin, cos) = self.origin[1].to_radians().sin_cos();
        let east = x * heading_cos - y * heading_sin;
        let north = x * heading_sin + y * heading_cos;

        let normal = EARTH_RADIUS / (1.0 - ECCENTRICITY_SQUARED * sin * sin).sqrt();
        let outward = normal * cos - north * sin;
        let up = normal * (1.0 - ECCENTRICITY_SQUARED) * sin + north * cos;
        let longitude = viewcast_core::wrap_angle(self.origin[0].to_radians() + east.atan2(outward));
        [longitude, up.atan2((1.0 - ECCENTRICITY_SQUARED) * outward.hypot(east))].map(f64::to_degrees)
    }
}

impl Contents {
    pub fn export(&self, folder: &Folder, placement: Option<Placement>) -> Result<()> {
        let rocks = ["id", "x_m", "y_m", "size_m", "score", "sightings", "attempts", "attempt", "outcome", "basalt"];
        let attempts = ["id", "rock", "t_s:3", "x_m", "y_m", "outcome", "servo_steps", "error_px", "basalt"];
        let spectra = ["attempt=0", "rock=1", "channel=2", "wavelength_nm=3", "reflectance=4"];
        let channels = self.attempts.iter().flat_map(|attempt| {
            attempt.spectrum.iter().map(|Channel { number, wavelength_nm, reflectance }| {
                (attempt.id, attempt.rock, number, wavelength_nm, reflectance)
            })
        });

        folder.write("rocks.csv", table::csv(&self.rocks, &rocks, Some(4))?)?;
        folder.write("attempts.csv", table::csv(&self.attempts, &attempts, Some(4))?)?;
        folder.write("spectra.csv", table::csv(channels, &spectra, None)?)?;
        folder.write("rocks.geojson", self.geojson(placement))?;
        folder.finish()
    }

    fn geojson(&self, placement: Option<Placement>) -> String {
        let feature = |rock: &RockRow| {
            let position = placement.map_or([rock.x_m, rock.y_m], |placement| placement.locate([rock.x_m, rock.y_m]));
            let geometry = json!({"type": "Point", "coordinates": position});
            json!({"type": "Feature", "id": rock.id, "geometry": geometry, "properties": rock})
        };
        let features: Vec<_> = self.rocks.iter().map(feature).collect();
        let mut collection = json!({"type": "FeatureCollection", "version": 1, "features": features});
        if placement.is_none() {
            collection["crs"] = local_crs("Transect");
        }
        format!("{collection}\n")
    }
}
