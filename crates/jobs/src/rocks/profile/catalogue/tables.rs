//! A catalogue as CSV and GeoJSON. Every cell is a number or a word of the program's own.

use std::fmt::{Display, Write};

use anyhow::Result;
use serde_json::json;

use super::{AttemptRow, Contents, RockRow, word};
use crate::common::{geojson::local_crs, output::Folder};

pub const EXPORTS: [&str; 4] = ["rocks.csv", "attempts.csv", "spectra.csv", "rocks.geojson"];
/// WGS 84's equatorial radius in metres, and the square of its eccentricity.
const RADIUS: f64 = 6_378_137.0;
const ECCENTRICITY: f64 = 6.694_379_990_14e-3;

/// Where on Earth a transect lies, in degrees.
#[derive(Clone, Copy)]
pub struct Placement {
    /// The longitude and latitude of its start.
    pub origin: [f64; 2],
    /// Counter-clockwise from east.
    pub heading: f64,
}

impl Placement {
    /// Through the tangent plane, and so true at the poles and across the date line.
    fn locate(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let (turn_sin, turn_cos) = self.heading.to_radians().sin_cos();
        let (sin, cos) = self.origin[1].to_radians().sin_cos();
        let east = x * turn_cos - y * turn_sin;
        let north = x * turn_sin + y * turn_cos;
        let normal = RADIUS / (1.0 - ECCENTRICITY * sin * sin).sqrt();
        let outward = normal * cos - north * sin;
        let up = normal * (1.0 - ECCENTRICITY) * sin + north * cos;
        let longitude = viewcast_core::shorter_way(self.origin[0].to_radians() + east.atan2(outward));
        [longitude, up.atan2((1.0 - ECCENTRICITY) * outward.hypot(east))].map(f64::to_degrees)
    }
}

impl Contents {
    pub fn export(&self, folder: &Folder, placement: Option<Placement>) -> Result<()> {
        let texts = [self.rocks_csv()?, self.attempts_csv()?, self.spectra_csv()?, self.geojson(placement)];
        EXPORTS.iter().zip(texts).try_for_each(|(name, text)| folder.write(name, text))?;
        folder.finish()
    }

    fn rocks_csv(&self) -> Result<String> {
        let mut csv = String::from("id,x_m,y_m,size_m,score,sightings,attempts,attempt,outcome,basalt\n");
        for RockRow { id, x_m, y_m, size_m, score, sightings, attempts, attempt, outcome, basalt } in &self.rocks {
            let attempt = cell(*attempt);
            let outcome = cell(outcome.map(word));
            let basalt = rounded(*basalt);
            writeln!(
                csv,
                "{id},{x_m:.4},{y_m:.4},{size_m:.4},{score:.4},{sightings},{attempts},{attempt},{outcome},{basalt}"
            )?;
        }
        Ok(csv)
    }

    fn attempts_csv(&self) -> Result<String> {
        let mut csv = String::from("id,rock,t_s,x_m,y_m,outcome,servo_steps,error_px,basalt\n");
        for AttemptRow { id, rock, t_s, x_m, y_m, outcome, servo_steps, error_px, basalt, .. } in &self.attempts {
            let rock = cell(*rock);
            let outcome = word(*outcome);
            let error = rounded(*error_px);
            let basalt = rounded(*basalt);
            writeln!(csv, "{id},{rock},{t_s:.3},{x_m:.4},{y_m:.4},{outcome},{servo_steps},{error},{basalt}")?;
        }
        Ok(csv)
    }

    fn spectra_csv(&self) -> Result<String> {
        let mut csv = String::from("attempt,rock,channel,wavelength_nm,reflectance\n");
        for AttemptRow { id, rock, spectrum, .. } in &self.attempts {
            for channel in spectrum {
                writeln!(
                    csv,
                    "{id},{},{},{},{}",
                    cell(*rock),
                    channel.number,
                    cell(channel.wavelength_nm),
                    cell(channel.reflectance)
                )?;
            }
        }
        Ok(csv)
    }

    fn geojson(&self, placement: Option<Placement>) -> String {
        let feature = |rock: &RockRow| {
            let place = placement.map_or([rock.x_m, rock.y_m], |placement| placement.locate([rock.x_m, rock.y_m]));
            json!({"type": "Feature", "id": rock.id, "geometry": {"type": "Point", "coordinates": place}, "properties": rock})
        };
        let mut collection = json!({"type": "FeatureCollection", "version": 1, "features": self.rocks.iter().map(feature).collect::<Vec<_>>()});
        if placement.is_none() {
            collection["crs"] = local_crs("Transect");
        }
        format!("{collection}\n")
    }
}

fn cell(value: Option<impl Display>) -> String {
    value.map_or(String::new(), |value| value.to_string())
}

fn rounded(value: Option<f64>) -> String {
    cell(value.map(|value| format!("{value:.4}")))
}
