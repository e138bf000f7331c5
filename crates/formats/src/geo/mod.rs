//! How a map's own coordinates relate to the world's metres.

mod affine;
mod crs;
mod iau;
mod keys;
mod scale;
mod wkt;

pub use self::crs::WGS_84;
use self::scale::GroundScale;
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
/// Metres stay as they are, and feet are scaled. Degrees, and a projection that stretches the ground as Web Mercator
/// does, become true metres from the map's lower-left corner, at the scale of its middle.
#[derive(Clone, Debug)]
pub struct Georeference {
    crs: Option<Crs>,
    /// The file's coordinates of the world's origin.
    origin: [f64; 2],
    /// The world's metres in a unit along each axis.
    scale: [f64; 2],
    /// The metres along the world's x in a unit along the file's y, where those axes are not square on the ground.
    shear: f64,
    /// The least and the greatest of the file's coordinates, if its projection stretches the ground.
    stretched_bounds: Option<[[f64; 2]; 2]>,
}

impl Georeference {
    /// For ground within these least and greatest coordinates.
    pub(crate) fn new(crs: Option<Crs>, [low, high]: [[f64; 2]; 2]) -> Result<Self, Fault> {
        let middle = [0, 1].map(|axis| (low[axis] + high[axis]) / 2.0);
        let units = crs.as_ref().map_or(Units::Length(1.0), |crs| crs.units);
        let with = |origin, scale| Self { crs, origin, scale, shear: 0.0, stretched_bounds: None };
        match units {
            Units::Length(metres) => {
                let nominal = with([0.0; 2], [metres; 2]);
                Ok(match GroundScale::at(&nominal, nominal.to_world(middle)).and_then(GroundScale::worth_correcting) {
                    None => nominal,
                    Some(GroundScale { along, shear }) => Self {
                        origin: low,
                        scale: along.map(|it| it * metres),
                        shear: shear * metres,
                        stretched_bounds: Some([low, high]),
                        ..nominal
                    },
                })
            }
            Units::Degrees(None) => {
                Err(Fault::new("is in degrees, on a body that it does not name; give --body, such as mars"))
            }
            Units::Degrees(_) if !could_be_degrees(low) || !could_be_degrees(high) => {
                Err(Fault::new(format!("is said to be in degrees, but reaches from {low:?} to {high:?}")))
            }
            Units::Degrees(Some(body)) => Ok(with(low, degree_lengths(body, middle[1]))),
        }
    }

    /// Moves the world's origin, so that a place at `from` is at `to`.
    pub(crate) fn moving(self, from: [f64; 2], to: [f64; 2]) -> Self {
        Self { origin: self.to_file([from[0] - to[0], from[1] - to[1]]), ..self }
    }

    fn world_from_file(&self) -> Affine {
        Affine { anchor: self.origin, place: [0.0; 2], steps: [[self.scale[0], 0.0], [self.shear, self.scale[1]]] }
    }

    pub(crate) fn file_from_world(&self) -> Affine {
        self.world_from_file().inverse()
    }

    pub(crate) fn to_world(&self, place: [f64; 2]) -> [f64; 2] {
        self.world_from_file().apply(place)
    }

    /// From an image to the world, given the way from it to the file's coordinates.
    pub(crate) fn convert(&self, affine: Affine) -> Affine {
        affine.then(self.world_from_file())
    }

    /// A place of the world in the file's own coordinates.
    pub fn to_file(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let up = y / self.scale[1];
        [(x - self.shear * up) / self.scale[0] + self.origin[0], up + self.origin[1]]
    }

    /// Whether its projection stretches the ground, so that the world's metres are not the file's.
    pub(crate) fn is_stretched(&self) -> bool {
        self.stretched_bounds.is_some()
    }

    /// Moves places that name no system into the world, if they are on the map only as a stretched projection's own.
    pub(crate) fn take_in_unnamed(&self, places: &mut [[f64; 2]]) {
        let Some([low, high]) = self.stretched_bounds else { return };
        let is_on_map = |place: [f64; 2]| (0..2).all(|axis| (low[axis]..=high[axis]).contains(&place[axis]));
        if places.iter().any(|&place| is_on_map(place)) && !places.iter().any(|&place| is_on_map(self.to_file(place))) {
            places.iter_mut().for_each(|place| *place = self.to_world(*place));
        }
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
                    "is in degrees, and the map has no coordinate system, or --resolution has replaced it",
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

    /// The share by which lengths at a place of the world are off those of real ground, where the projection is known.
    pub(crate) fn scale_error(&self, place: [f64; 2]) -> Option<f64> {
        GroundScale::at(self, place).map(|scale| scale.error())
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
    let (sin, cos) = latitude.to_radians().sin_cos();
    let squash = (polar / equatorial).powi(2);
    let bulge = cos * cos + squash * sin * sin;
    [equatorial * cos / bulge.sqrt(), equatorial * squash / bulge.powf(1.5)].map(f64::to_radians)
}
