//! How a map's own coordinates relate to the world's metres.

mod affine;
mod crs;
mod iau;
mod keys;
mod wkt;

pub use self::crs::WGS_84;
pub(crate) use self::{
    affine::Affine,
    crs::{Body, Crs, Units},
    keys::GeoKeys,
};
use crate::error::Fault;

/// What a file says of where its pixels lie.
#[derive(Clone, Debug, Default)]
pub(crate) struct Claim {
    pub affine: Option<Affine>,
    pub crs: Option<Crs>,
}

/// Takes the coordinates of a map's file to the world's metres, and back.
///
/// Metres stay as they are, and feet are scaled. Degrees become metres east and north of the map's lower-left corner,
/// at the scale of its middle latitude.
#[derive(Clone, Debug)]
pub struct Georeference {
    crs: Option<Crs>,
    /// The file's coordinates of the world's origin.
    origin: [f64; 2],
    /// Metres in a unit along each axis.
    scale: [f64; 2],
}

impl Georeference {
    /// For ground within these least and greatest coordinates.
    pub(crate) fn new(crs: Option<Crs>, [low, high]: [[f64; 2]; 2]) -> Result<Self, Fault> {
        let (origin, scale) = match crs.as_ref().map_or(Units::Length(1.0), |crs| crs.units) {
            Units::Length(metres) => ([0.0; 2], [metres; 2]),
            Units::Degrees(None) => {
                return Err(Fault::new("is in degrees, on a body that it does not name; give --body, such as mars"));
            }
            Units::Degrees(_) if !could_be_degrees(low) || !could_be_degrees(high) => {
                return Err(Fault::new(format!("is said to be in degrees, but reaches from {low:?} to {high:?}")));
            }
            Units::Degrees(Some(body)) => (low, degree_lengths(body, (low[1] + high[1]) / 2.0)),
        };
        Ok(Self { crs, origin, scale })
    }

    /// Moves the world's origin, so that a place at `from` is at `to`.
    pub(crate) fn moving(self, from: [f64; 2], to: [f64; 2]) -> Self {
        Self { origin: self.to_file([from[0] - to[0], from[1] - to[1]]), ..self }
    }

    pub(crate) fn to_world(&self, place: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| (place[axis] - self.origin[axis]) * self.scale[axis])
    }

    /// From an image to the world, given the way from it to the file's coordinates.
    pub(crate) fn convert(&self, affine: Affine) -> Affine {
        let steps = affine.steps.map(|[x, y]| [x * self.scale[0], y * self.scale[1]]);
        Affine { place: self.to_world(affine.place), steps, ..affine }
    }

    /// A place of the world in the file's own coordinates.
    pub fn to_file(&self, place: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| place[axis] / self.scale[axis] + self.origin[axis])
    }

    /// The coordinate system as GDAL takes it: an EPSG code, WKT or a PROJ string.
    pub fn definition(&self) -> Option<String> {
        self.crs.as_ref()?.definition()
    }

    /// Its short name, for people.
    pub fn name(&self) -> Option<&str> {
        self.crs.as_ref().map(|crs| crs.name.as_str())
    }

    pub(crate) fn crs(&self) -> Option<&Crs> {
        self.crs.as_ref()
    }

    /// Moves places of another system into the world. Degrees with no body are on the map's.
    pub(crate) fn take_in(&self, from: &Crs, places: &mut [[f64; 2]]) -> Result<(), Fault> {
        match (&self.crs, from.units) {
            (Some(own), _) => from.transform(own, places)?,
            (None, Units::Length(_)) => (),
            (None, Units::Degrees(_)) => {
                return Err(Fault::new(
                    "is in degrees, and the map has no coordinate system, or --resolution has set it aside",
                ));
            }
        }
        let wraps = matches!(self.crs, Some(Crs { units: Units::Degrees(_), .. }));
        for place in places {
            if wraps && !(-90.0..360.0).contains(&(place[0] - self.origin[0])) {
                place[0] = (place[0] - self.origin[0] + 90.0).rem_euclid(360.0) - 90.0 + self.origin[0];
            }
            *place = self.to_world(*place);
        }
        Ok(())
    }

    /// Metres of real ground in one of the world's, along each axis at a place, where the projection is known.
    pub(crate) fn true_scale(&self, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        let mut places = [[x, y], [x + 1.0, y], [x, y + 1.0]].map(|place| self.to_file(place));
        let degree = degree_lengths(self.crs.as_ref()?.unproject(&mut places)?, places[0][1]);
        let way = |to: [f64; 2]| ((to[0] - places[0][0]) * degree[0]).hypot((to[1] - places[0][1]) * degree[1]);
        Some([way(places[1]), way(places[2])])
    }
}

pub(crate) fn could_be_degrees([longitude, latitude]: [f64; 2]) -> bool {
    // A grid of points at the poles reaches half a pixel beyond them.
    (-361.0..=361.0).contains(&longitude) && (-91.0..=91.0).contains(&latitude)
}

/// The least and the greatest of each coordinate.
pub fn bounds(places: impl IntoIterator<Item = [f64; 2]>) -> [[f64; 2]; 2] {
    let widen = |[low, high]: [[f64; 2]; 2], [x, y]: [f64; 2]| {
        [[low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]]
    };
    places.into_iter().fold([[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]], widen)
}

/// Metres in a degree east, and in one north.
fn degree_lengths([equatorial, polar]: Body, latitude: f64) -> [f64; 2] {
    let ((sin, cos), squash) = (latitude.to_radians().sin_cos(), (polar / equatorial).powi(2));
    let bulge = cos * cos + squash * sin * sin;
    [equatorial * cos / bulge.sqrt(), equatorial * squash / bulge.powf(1.5)].map(f64::to_radians)
}
