//! Converts between the coordinate system of a map file, which may be in metres, feet or degrees, and world
//! coordinates. "The world" is the flat frame, in metres, in which Viewcast plans.

mod affine;
mod crs;
mod iau;
mod keys;
mod scale;
mod wkt;

pub use self::crs::WGS_84;
use viewcast_core::argument;

use self::scale::GroundScale;
pub(crate) use self::{
    affine::Affine,
    crs::{Crs, Ellipsoid, Units},
    keys::GeoKeys,
};
use crate::error::ReadError;

/// The geotransform and the coordinate system that an image's files give, if any.
#[derive(Clone, Debug, Default)]
pub(crate) struct GeoMetadata {
    pub affine: Option<Affine>,
    pub crs: Option<Crs>,
}

/// Converts between the coordinates of a map's file and world coordinates in metres.
///
/// Metres stay as they are, and feet are scaled. Degrees, and a projection that stretches the ground as Web Mercator
/// does, become true metres from the map's lower-left corner, using the scale at the map's centre.
#[derive(Clone, Debug)]
pub struct Georeference {
    crs: Option<Crs>,
    /// The file's coordinates of the world's origin.
    origin: [f64; 2],
    /// World metres per file unit, along each axis.
    scale: [f64; 2],
    /// World metres along x per file unit along y. It is nonzero if the file's axes are not perpendicular on the
    /// ground.
    shear: f64,
    /// The bounds of the map in the file's coordinates, if its projection stretches the ground.
    stretched_bounds: Option<[[f64; 2]; 2]>,
}

impl Georeference {
    /// Makes the georeference of a map with these bounds, in the coordinates of `crs`.
    pub(crate) fn new(crs: Option<Crs>, [low, high]: [[f64; 2]; 2]) -> Result<Self, ReadError> {
        let middle = [0, 1].map(|axis| (low[axis] + high[axis]) / 2.0);
        let units = crs.as_ref().map_or(Units::Length(1.0), |crs| crs.units);
        let with_origin_and_scale = |origin, scale| Self { crs, origin, scale, shear: 0.0, stretched_bounds: None };
        match units {
            Units::Length(metres) => {
                let nominal = with_origin_and_scale([0.0; 2], [metres; 2]);
                Ok(match GroundScale::at(&nominal, nominal.to_world(middle)).and_then(GroundScale::correction) {
                    None => nominal,
                    Some(GroundScale { along, shear }) => Self {
                        origin: low,
                        scale: along.map(|scale| scale * metres),
                        shear: shear * metres,
                        stretched_bounds: Some([low, high]),
                        ..nominal
                    },
                })
            }
            Units::Degrees(None) => Err(ReadError::new(format!(
                "is in degrees, on a body that it does not name; give {}, such as mars",
                argument("body")
            ))),
            Units::Degrees(_) if !could_be_degrees(low) || !could_be_degrees(high) => {
                Err(ReadError::new(format!("is said to be in degrees, but reaches from {low:?} to {high:?}")))
            }
            Units::Degrees(Some(ellipsoid)) => Ok(with_origin_and_scale(low, degree_lengths(ellipsoid, middle[1]))),
        }
    }

    /// Shifts the world's origin, so that the position `from` becomes `to`.
    pub(crate) fn shifted(self, from: [f64; 2], to: [f64; 2]) -> Self {
        Self { origin: self.to_file([from[0] - to[0], from[1] - to[1]]), ..self }
    }

    fn world_from_file(&self) -> Affine {
        Affine { anchor: self.origin, position: [0.0; 2], steps: [[self.scale[0], 0.0], [self.shear, self.scale[1]]] }
    }

    pub(crate) fn file_from_world(&self) -> Affine {
        self.world_from_file().inverse()
    }

    pub(crate) fn to_world(&self, position: [f64; 2]) -> [f64; 2] {
        self.world_from_file().apply(position)
    }

    /// Turns a transform from pixels to the file's coordinates into one from pixels to the world.
    pub(crate) fn convert(&self, affine: Affine) -> Affine {
        affine.then(self.world_from_file())
    }

    /// Converts a position in the world to the file's own coordinates.
    pub fn to_file(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let up = y / self.scale[1];
        [(x - self.shear * up) / self.scale[0] + self.origin[0], up + self.origin[1]]
    }

    /// Whether the projection distorts lengths, so that world metres differ from the file's metres.
    pub(crate) fn is_stretched(&self) -> bool {
        self.stretched_bounds.is_some()
    }

    /// Handles positions whose coordinate system is not stated, on a map whose projection distorts lengths. They are
    /// converted to world coordinates if they fall on the map as projected coordinates, but not as world coordinates.
    pub(crate) fn convert_to_world_if_projected(&self, positions: &mut [[f64; 2]]) {
        let Some([low, high]) = self.stretched_bounds else { return };
        let is_on_map = |position: [f64; 2]| (0..2).all(|axis| (low[axis]..=high[axis]).contains(&position[axis]));
        if positions.iter().any(|&position| is_on_map(position))
            && !positions.iter().any(|&position| is_on_map(self.to_file(position)))
        {
            for position in positions {
                *position = self.to_world(*position);
            }
        }
    }

    /// Returns the coordinate system as GDAL takes it: an EPSG code, WKT or a PROJ string.
    pub fn definition(&self) -> Option<String> {
        self.crs.as_ref()?.definition()
    }

    /// Returns the coordinate system's short name, for display.
    pub fn name(&self) -> Option<&str> {
        self.crs.as_ref().map(|crs| crs.name.as_str())
    }

    pub(crate) fn crs(&self) -> Option<&Crs> {
        self.crs.as_ref()
    }

    /// Converts positions from another coordinate system to the world. Degrees on an unnamed planet are assumed to be
    /// on the map's planet.
    pub(crate) fn convert_to_world(&self, from: &Crs, positions: &mut [[f64; 2]]) -> Result<(), ReadError> {
        match (&self.crs, from.units) {
            (Some(map_crs), _) => from.transform(map_crs, positions)?,
            (None, Units::Length(_)) => (),
            (None, Units::Degrees(_)) => {
                return Err(ReadError::new(format!(
                    "is in degrees, and the map has no coordinate system, or {} has replaced it",
                    argument("resolution")
                )));
            }
        }

        let wraps = matches!(self.crs, Some(Crs { units: Units::Degrees(_), .. }));
        for position in positions {
            if wraps && !(-90.0..360.0).contains(&(position[0] - self.origin[0])) {
                position[0] = (position[0] - self.origin[0] + 90.0).rem_euclid(360.0) - 90.0 + self.origin[0];
            }
            *position = self.to_world(*position);
        }
        Ok(())
    }

    /// Returns the relative error of lengths at a position in the world, if the projection is known.
    pub(crate) fn scale_error(&self, position: [f64; 2]) -> Option<f64> {
        GroundScale::at(self, position).map(|scale| scale.error())
    }
}

pub(crate) fn could_be_degrees([longitude, latitude]: [f64; 2]) -> bool {
    // A grid of points at the poles reaches half a pixel beyond them.
    (-361.0..=361.0).contains(&longitude) && (-91.0..=91.0).contains(&latitude)
}

/// Returns the minimum and the maximum corner of the positions' bounding box.
pub fn bounds(positions: impl IntoIterator<Item = [f64; 2]>) -> [[f64; 2]; 2] {
    let widen = |[low, high]: [[f64; 2]; 2], [x, y]: [f64; 2]| {
        [[low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]]
    };
    positions.into_iter().fold([[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]], widen)
}

/// Returns the metres in a degree of longitude and in a degree of latitude.
fn degree_lengths([equatorial, polar]: Ellipsoid, latitude: f64) -> [f64; 2] {
    let (sin, cos) = latitude.to_radians().sin_cos();
    let squared_axis_ratio = (polar / equatorial).powi(2);
    let denominator = cos * cos + squared_axis_ratio * sin * sin;
    [equatorial * cos / denominator.sqrt(), equatorial * squared_axis_ratio / denominator.powf(1.5)]
        .map(f64::to_radians)
}
