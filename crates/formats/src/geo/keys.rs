//! Reads and writes GeoKeys, the numbered entries in a GeoTIFF that define its coordinate system. The key IDs and codes
//! are those of the OGC GeoTIFF standard.

use super::{Crs, Ellipsoid, Units, WGS_84, crs::ellipsoid_from_flattening};
use crate::{
    error::ReadError,
    units::{FOOT, SURVEY_FOOT},
};

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const CITATIONS: [u16; 3] = [3073, 1026, 2049];
const GEOGRAPHIC_CODE: u16 = 2048;
const DATUM: u16 = 2050;
const ANGULAR_UNIT: u16 = 2054;
const ELLIPSOID: u16 = 2056;
const RADII: [u16; 2] = [2057, 2058];
const INVERSE_FLATTENING: u16 = 2059;
const PROJECTED_CODE: u16 = 3072;
const PROJECTION: u16 = 3074;
const PROJECTION_METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const VERTICAL_CODE: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;

const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;
const USER_DEFINED: u16 = 32767;
const PIXEL_IS_AREA: u16 = 1;
const PIXEL_IS_POINT: u16 = 2;
/// The tags that hold a key's value, if it is not a plain code.
const DOUBLE_PARAMS_TAG: u16 = 34736;
const ASCII_PARAMS_TAG: u16 = 34737;
/// GDAL and ArcGIS put WKT into a citation after this prefix.
const WKT_MARK: &str = "ESRI PE String = ";

#[derive(Clone, Debug, Default)]
pub(crate) struct GeoKeys {
    /// A header, and for each key its ID, the TIFF tag that holds its value, a count, and the value or its index.
    pub directory: Vec<u16>,
    pub doubles: Vec<f64>,
    pub text: String,
}

impl GeoKeys {
    /// Returns the keys for a raster in this system whose pixels are areas.
    pub fn from_crs(crs: &Crs) -> Self {
        let mut keys = crs.keys.clone().unwrap_or_else(|| Self::from_definition(crs));
        let entries = keys.directory.as_chunks_mut::<4>().0.iter_mut().skip(1);
        for entry in entries.filter(|entry| entry[0] == RASTER_TYPE) {
            entry[3] = PIXEL_IS_AREA;
        }
        keys
    }

    fn from_definition(crs: &Crs) -> Self {
        let mut keys = Self::default();
        let code = |key, value| [key, 0, 1, value];
        let (model, entries) = match (crs.epsg, crs.units, &crs.wkt) {
            (Some(epsg), Units::Length(_), _) => (PROJECTED, vec![code(PROJECTED_CODE, epsg)]),
            (Some(epsg), Units::Degrees(_), _) => (GEOGRAPHIC, vec![code(GEOGRAPHIC_CODE, epsg)]),
            (None, Units::Degrees(Some(ellipsoid)), _) => {
                keys.doubles = ellipsoid.into();
                let user_defined = |key| code(key, USER_DEFINED);
                let radius = |index: usize| [RADII[index], DOUBLE_PARAMS_TAG, 1, index as u16];
                let degrees = code(ANGULAR_UNIT, 9102);
                (
                    GEOGRAPHIC,
                    vec![
                        user_defined(GEOGRAPHIC_CODE),
                        user_defined(DATUM),
                        degrees,
                        user_defined(ELLIPSOID),
                        radius(0),
                        radius(1),
                    ],
                )
            }
            (.., Some(wkt)) => {
                keys.text = format!(
                    "{WKT_MARK}{}|",
                    wkt.replace(|letter: char| !letter.is_ascii() || "|\0".contains(letter), "_")
                );
                (USER_DEFINED, vec![[CITATIONS[0], ASCII_PARAMS_TAG, keys.text.len() as u16, 0]])
            }
            _ => (USER_DEFINED, Vec::new()),
        };
        let start = [[1, 1, 0, entries.len() as u16 + 2], code(MODEL_TYPE, model), code(RASTER_TYPE, PIXEL_IS_AREA)];
        Self { directory: [&start[..], &entries].concat().into_flattened(), ..keys }
    }

    fn entry(&self, key: u16, tag: u16) -> Option<[u16; 2]> {
        let entries = self.directory.as_chunks::<4>().0.iter().skip(1);
        entries.into_iter().find(|entry| entry[..2] == [key, tag]).map(|entry| [entry[2], entry[3]])
    }

    fn code(&self, key: u16) -> Option<u16> {
        self.entry(key, 0).map(|[_, code]| code).filter(|code| (1..USER_DEFINED).contains(code))
    }

    /// Returns the value of the first of `keys` that is present.
    fn number(&self, keys: &[u16]) -> Option<f64> {
        keys.iter().find_map(|&key| self.doubles.get(usize::from(self.entry(key, DOUBLE_PARAMS_TAG)?[1])).copied())
    }

    fn citations(&self) -> impl Iterator<Item = &str> {
        let positions = CITATIONS
            .into_iter()
            .filter_map(|key| self.entry(key, ASCII_PARAMS_TAG))
            .map(|entry| entry.map(usize::from));
        positions.filter_map(|[count, start]| self.text.get(start..start + count)?.split('|').next())
    }

    /// Whether a pixel's coordinates are those of its centre.
    pub fn is_pixel_point(&self) -> bool {
        self.code(RASTER_TYPE) == Some(PIXEL_IS_POINT)
    }

    pub fn crs(&self) -> Result<Option<Crs>, ReadError> {
        let wkt = || self.citations().find_map(|text| Crs::named(text.strip_prefix(WKT_MARK)?).ok());
        let name = self.citations().find(|text| !text.starts_with(WKT_MARK)).unwrap_or("one with no name");
        let crs_from_epsg_key = |key| Crs::from_epsg(self.code(key)?);
        let crs = match (self.code(MODEL_TYPE), self.code(PROJECTED_CODE)) {
            (Some(GEOGRAPHIC), _) if !matches!(self.code(ANGULAR_UNIT), None | Some(9102 | 9122)) => {
                return Err(ReadError::new("is in angles other than degrees; project it with `gdalwarp -t_srs`"));
            }
            (Some(GEOGRAPHIC), _) => {
                crs_from_epsg_key(GEOGRAPHIC_CODE).or_else(wkt).unwrap_or_else(|| Crs::degrees_on(self.ellipsoid()))
            }
            (Some(PROJECTED), _) | (None, Some(_)) => {
                let stated = self.linear_unit()?;
                let agrees = |crs: &Crs| match (crs.units, stated) {
                    (Units::Length(crs_unit), Some(stated)) => (crs_unit / stated - 1.0).abs() < 1e-9,
                    _ => true,
                };
                crs_from_epsg_key(PROJECTED_CODE).or_else(wkt).filter(agrees).unwrap_or_else(|| {
                    let unit = stated.unwrap_or(1.0);
                    let epsg = self.code(PROJECTED_CODE).filter(|_| crs_from_epsg_key(PROJECTED_CODE).is_none());
                    Crs { epsg, proj: self.projection(unit), ..Crs::new(name, Units::Length(unit)) }
                })
            }
            (Some(_), _) => {
                return Err(ReadError::new("is in geocentric coordinates; project it with `gdalwarp -t_srs`"));
            }
            (None, None) => match (wkt(), self.linear_unit()?) {
                (Some(crs), _) => crs,
                (None, Some(unit)) => Crs::new(name, Units::Length(unit)),
                (None, None) => return Ok(None),
            },
        };
        // Keys that name no planet are dropped, so that output files use the planet that the user specifies.
        Ok(Some(Crs { keys: (crs.units != Units::Degrees(None)).then(|| self.clone()), ..crs }))
    }

    /// Returns the size of the height unit in metres, if the keys specify a unit or a vertical coordinate system.
    pub fn vertical_unit(&self) -> Result<Option<f64>, ReadError> {
        Ok(match (self.code(VERTICAL_UNIT), self.code(VERTICAL_CODE)) {
            (None, None) => None,
            // These are EPSG's systems of heights in feet, such as NAVD88's. Its other vertical systems are in metres.
            (Some(9002), _) | (None, Some(5754 | 6130..=6132 | 8050 | 8228)) => Some(FOOT),
            (Some(9003), _) | (None, Some(5702 | 6360 | 8052)) => Some(SURVEY_FOOT),
            (Some(9001) | None, _) => Some(1.0),
            (Some(9036), _) => Some(1000.0),
            (Some(code), _) => {
                return Err(ReadError::new(format!(
                    "has heights in the unit EPSG:{code}, which is not known; convert them to metres"
                )));
            }
        })
    }

    fn linear_unit(&self) -> Result<Option<f64>, ReadError> {
        Ok(match self.code(LINEAR_UNIT) {
            None => self.number(&[LINEAR_UNIT_SIZE]),
            Some(9001) => Some(1.0),
            Some(9002) => Some(FOOT),
            Some(9003) => Some(SURVEY_FOOT),
            Some(9036) => Some(1000.0),
            Some(code) => Some(self.number(&[LINEAR_UNIT_SIZE]).ok_or_else(|| {
                ReadError::new(format!(
                    "is in the unit EPSG:{code}, which is not known; project it to metres with `gdalwarp`"
                ))
            })?),
        })
    }

    /// Returns the planet's radii, if the keys state them or name an EPSG code.
    fn ellipsoid(&self) -> Option<Ellipsoid> {
        let Some(a) = self.number(&RADII[..1]) else {
            let Some(Units::Degrees(ellipsoid)) =
                self.code(GEOGRAPHIC_CODE).and_then(Crs::from_epsg).map(|crs| crs.units)
            else {
                // The EPSG registry has only the Earth's ellipsoids.
                let has_code = [GEOGRAPHIC_CODE, DATUM, ELLIPSOID].iter().any(|&key| self.code(key).is_some());
                return has_code.then_some(WGS_84);
            };
            return ellipsoid;
        };
        let stated = self.number(&RADII[1..]).map(|b| [a, b]);
        Some(stated.unwrap_or_else(|| ellipsoid_from_flattening(a, self.number(&[INVERSE_FLATTENING]).unwrap_or(0.0))))
    }

    /// Returns the projection as a PROJ string. `unit` is the size of its length unit in metres.
    fn projection(&self, unit: f64) -> Option<String> {
        let [a, b] = self.ellipsoid()?;
        // Each method has its own keys for its origin, its standard parallels, its scale and its false origin.
        let or_zero = |keys: &[u16]| self.number(keys).unwrap_or(0.0);
        let longitude = or_zero(&[3095, 3080, 3084, 3088]);
        let latitude = or_zero(&[3081, 3085, 3089]);
        let first_parallel = or_zero(&[3078, 3081]);
        let second_parallel = or_zero(&[3079, 3078, 3081]);
        let scale = self.number(&[3092, 3093]);
        let [x, y] = [[3082, 3086, 3090], [3083, 3087, 3091]].map(|keys| or_zero(&keys) * unit);
        let ellipsoid_and_unit = format!("+a={a} +b={b} +to_meter={unit}");
        let scale = scale.map_or(String::new(), |scale| format!(" +k={scale}"));
        let method = match (self.code(PROJECTION), self.code(PROJECTION_METHOD)) {
            (Some(zone @ 16001..=16060), _) => {
                return Some(format!("+proj=utm +zone={} {ellipsoid_and_unit}", zone - 16000));
            }
            (Some(zone @ 16101..=16160), _) => {
                return Some(format!("+proj=utm +zone={} +south {ellipsoid_and_unit}", zone - 16100));
            }
            (_, Some(1)) => format!("tmerc +lat_0={latitude}{scale}"),
            (_, Some(7)) if scale.is_empty() => format!("merc +lat_ts={first_parallel}"),
            (_, Some(7)) => format!("merc{scale}"),
            (_, Some(8 | 9)) => {
                format!("lcc +lat_0={latitude} +lat_1={first_parallel} +lat_2={second_parallel}{scale}")
            }
            (_, Some(10)) => format!("laea +lat_0={latitude}"),
            (_, Some(11)) => format!("aea +lat_0={latitude} +lat_1={first_parallel} +lat_2={second_parallel}"),
            (_, Some(14)) => format!("stere +lat_0={latitude}{scale}"),
            (_, Some(15)) => format!("stere +lat_0={} +lat_ts={latitude}{scale}", 90f64.copysign(latitude)),
            (_, Some(16)) => format!("sterea +lat_0={latitude}{scale}"),
            (_, Some(17)) => format!("eqc +lat_0={latitude} +lat_ts={}", or_zero(&[3078])),
            (_, Some(21)) => format!("ortho +lat_0={latitude}"),
            (_, Some(24)) => "sinu".into(),
            _ => return None,
        };
        Some(format!("+proj={method} +lon_0={longitude} +x_0={x} +y_0={y} {ellipsoid_and_unit}"))
    }
}
