//! Reads a path from a GeoJSON line or series of points, or a list of camera views from points that have heading, pan
//! and tilt properties.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::value::RawValue;
use viewcast_core::{View, argument};

use super::{Track, Wanted, tables::waypoint};
use crate::{
    error::{ReadError, excerpt},
    geo::{Crs, bounds, could_be_degrees},
    table,
};

const MAX_FILE_BYTES: usize = 256 << 20;
/// With no `crs`, coordinates that span more than this are metres: as degrees, they would be a drive of over 50 km.
const MAX_SPAN_IN_DEGREES: f64 = 0.5;
const VERSION: u64 = 1;

#[derive(Deserialize)]
struct Object<'a> {
    #[serde(rename = "type")]
    kind: String,
    #[serde(borrow)]
    coordinates: Option<&'a RawValue>,
    geometry: Option<Box<Object<'a>>>,
    #[serde(default, alias = "geometries")]
    features: Vec<Object<'a>>,
    #[serde(borrow)]
    properties: Option<Properties<'a>>,
    crs: Option<CrsMember>,
    /// Only Viewcast's own files have a version.
    #[serde(borrow)]
    version: Option<&'a RawValue>,
}

/// Values stay as text, since a parsed tree takes a hundred times the memory.
type Properties<'a> = BTreeMap<String, &'a RawValue>;

#[derive(Deserialize)]
struct CrsMember {
    properties: CrsName,
}

#[derive(Deserialize)]
struct CrsName {
    name: Option<String>,
    /// The oldest files give an EPSG code in place of a name.
    code: Option<u32>,
}

/// A geometry, with the properties of its feature.
struct Shape<'a> {
    kind: &'a str,
    coordinates: &'a RawValue,
    properties: Option<&'a Properties<'a>>,
}

pub(super) fn is_geojson(text: &str) -> bool {
    text.trim_start().starts_with('{')
        && ["\"coordinates\"", "\"features\":", "\"FeatureCollection\""].iter().any(|key| text.contains(key))
        && text.contains("\"type\"")
}

pub(super) fn read(text: &str, wanted: Wanted, name: Option<&str>) -> Result<Track, ReadError> {
    if text.len() > MAX_FILE_BYTES {
        return Err(ReadError::new(format!("is larger than {} MiB, the limit for GeoJSON", MAX_FILE_BYTES >> 20)));
    }
    let root: Object = serde_json::from_str(text)
        .map_err(|cause| ReadError::new(format!("is not valid GeoJSON: {}", short_message(&cause))))?;

    let mut shapes = Vec::new();
    root.collect_shapes(None, &mut shapes);
    let is_from_viewcast = shapes.first().is_some_and(|shape| shape.text("kind").is_some());
    let version = root.version.and_then(|version| version.get().parse::<u64>().ok());
    if let Some(version) = version
        && is_from_viewcast
        && version > VERSION
    {
        return Err(ReadError::version(version, VERSION));
    }

    let (lines, points): (Vec<_>, Vec<_>) =
        shapes.iter().filter(|shape| !shape.kind.contains("Polygon")).partition(|shape| shape.kind.contains("Line"));
    let mut track = Track { format: "GeoJSON", ..Track::default() };
    let positions = match wanted {
        Wanted::Path | Wanted::Either if !lines.is_empty() => choose(&lines, name)?.positions()?,
        _ if points.is_empty() && wanted == Wanted::Views => {
            return Err(ReadError::new("has no Point, and each view is one"));
        }
        _ if points.is_empty() => return Err(ReadError::new("has no LineString and no Point")),
        _ => points.iter().map(|point| point.positions()).collect::<Result<Vec<_>, _>>()?.concat(),
    };

    table::check_row_count(positions.len())?;
    // Only a series of single points has properties for each position.
    let has_properties = (lines.is_empty() || wanted == Wanted::Views) && points.len() == positions.len();
    for (index, position) in positions.iter().enumerate() {
        let number = |key: &str| {
            if !has_properties {
                return Ok(None);
            }
            points[index].number(key).map_err(|error| error.with_note(&format!("at point {}", index + 1)))
        };
        let &[x, y, ref rest @ ..] = &position[..] else {
            return Err(ReadError::new(format!("point {} has no x and y", index + 1)));
        };
        let time = number("t_s")?;
        let heading = number("heading_deg")?;
        track.waypoints.push(waypoint([x, y], time, heading.map(f64::to_radians)));
        track.heights.extend(rest.first());
        match [heading, number("pan_deg")?, number("tilt_deg")?] {
            [Some(heading), Some(pan), Some(tilt)] if wanted != Wanted::Path => {
                let mut view = View::new(x, y, heading.to_radians(), pan.to_radians(), tilt.to_radians());
                view.z = number("z_m")?;
                view.roll = number("roll_deg")?.unwrap_or(0.0).to_radians();
                track.views.push(view);
            }
            _ if wanted == Wanted::Views => {
                return Err(ReadError::new(format!(
                    "point {} must have the properties heading_deg, pan_deg and tilt_deg",
                    index + 1
                )));
            }
            _ => (),
        }
    }

    // A third coordinate may be the ground's height, or be above an ellipsoid.
    if wanted == Wanted::Views && track.has_heights_off_zero() && track.views.iter().any(|view| view.z.is_none()) {
        track
            .notes
            .push("the points' third coordinates are not used; give a camera's height as the property z_m".into());
    }
    if positions.is_empty() {
        return Err(ReadError::new("has no coordinates"));
    }
    if track.heights.len() != positions.len() {
        track.heights.clear();
    }
    set_crs(&mut track, root.crs.as_ref())?;
    Ok(track)
}

/// Without a `crs` member, the coordinates are degrees unless they span too far for that.
fn set_crs(track: &mut Track, member: Option<&CrsMember>) -> Result<(), ReadError> {
    let [low, high] = bounds(track.places());
    let may_be_degrees = could_be_degrees(low) && could_be_degrees(high);
    // As metres, points that are so close together and so far from the origin would be an implausibly short drive.
    let max_span = MAX_SPAN_IN_DEGREES.max(0.02 * low[0].hypot(low[1]));
    track.crs = match member.map(|crs| (&crs.properties.name, crs.properties.code)) {
        Some((Some(name), _)) => Some(Crs::named(name)?),
        Some((None, Some(code))) => Some(Crs::named(&format!("EPSG:{code}"))?),
        Some((None, None)) => {
            return Err(ReadError::new("its crs must have a name among its properties, such as EPSG:32612"));
        }
        None if may_be_degrees && (0..2).all(|axis| high[axis] - low[axis] < max_span) => Some(Crs::degrees_on(None)),
        None => {
            track.notes.push("the GeoJSON has no crs, and is too wide for degrees, so it is taken as metres".into());
            None
        }
    };
    Ok(())
}

/// Chooses a line by its name or its index. The default is the only line, or else the one called `route`.
fn choose<'a>(lines: &[&'a Shape<'a>], name: Option<&str>) -> Result<&'a Shape<'a>, ReadError> {
    let names: Vec<String> = (lines.iter().zip(0..))
        .map(|(line, index)| line.text("name").or(line.text("kind")).unwrap_or(format!("{index}")))
        .collect();
    let named = |name: &str| {
        names.iter().position(|own| own == name).filter(|&at| !names[at + 1..].iter().any(|own| own == name))
    };

    let found = match name {
        Some(name) => named(name).or(name.parse().ok()),
        None if lines.len() == 1 => Some(0),
        None => named("route"),
    };

    found.and_then(|index| lines.get(index).copied()).ok_or_else(|| {
        let names: Vec<_> = names.iter().take(10).map(|name| excerpt(name)).collect();
        ReadError::new(format!(
            "has the lines {}; choose one with {}, by its name or its number from 0",
            names.join(", "),
            argument("path-topic")
        ))
    })
}

/// Shortens serde's message, which quotes unexpected input at any length.
fn short_message(cause: &serde_json::Error) -> String {
    cause.to_string().chars().take(200).collect()
}

impl Object<'_> {
    fn collect_shapes<'a>(&'a self, inherited: Option<&'a Properties<'a>>, shapes: &mut Vec<Shape<'a>>) {
        let properties = self.properties.as_ref().or(inherited);
        shapes.extend(self.coordinates.map(|coordinates| Shape { kind: &self.kind, coordinates, properties }));
        for part in self.geometry.as_deref().into_iter().chain(&self.features) {
            part.collect_shapes(properties, shapes);
        }
    }
}

impl Shape<'_> {
    fn property(&self, key: &str) -> Option<&str> {
        self.properties?.iter().find(|(own, _)| own.eq_ignore_ascii_case(key)).map(|(_, value)| value.get())
    }

    fn text(&self, key: &str) -> Option<String> {
        serde_json::from_str(self.property(key)?).ok()
    }

    /// A GIS that has read a CSV may keep its numbers as text.
    fn number(&self, key: &str) -> Result<Option<f64>, ReadError> {
        let Some(value) = self.property(key).filter(|&value| value != "null") else { return Ok(None) };
        let number = value.trim_matches('"').trim().parse();
        number.map(Some).map_err(|_| ReadError::new(format!("{key} is {}, but must be a number", excerpt(value))))
    }

    fn positions(&self) -> Result<Vec<Vec<f64>>, ReadError> {
        let text = self.coordinates.get();
        let parts = match self.kind {
            "Point" => serde_json::from_str(text).map(|point| vec![vec![point]]),
            "LineString" | "MultiPoint" => serde_json::from_str(text).map(|line| vec![line]),
            "MultiLineString" => serde_json::from_str::<Vec<Vec<Vec<f64>>>>(text),
            other => return Err(ReadError::new(format!("{} is not one of GeoJSON's geometries", excerpt(other)))),
        };

        let parts = parts.map_err(|cause| {
            ReadError::new(format!("the coordinates of a {} are not valid: {}", self.kind, short_message(&cause)))
        })?;
        if parts.windows(2).any(|pair| pair[0].last() != pair[1].first()) {
            return Err(ReadError::new("has a MultiLineString whose parts do not join; merge them into one line"));
        }
        let repeated = |index: usize| usize::from(index > 0);
        Ok(parts.into_iter().enumerate().flat_map(|(index, part)| part.into_iter().skip(repeated(index))).collect())
    }
}
