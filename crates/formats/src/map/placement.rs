//! Decides where a map image lies in world coordinates, by combining the georeference in its files with the user's
//! `--resolution`, `--origin` and `--body` (planet) options.

use std::path::Path;

use viewcast_core::{InvalidInput, argument, limits};

use super::{MapOptions, world_file};
use crate::{
    error::{FormatError, ReadError},
    geo::{Affine, Crs, GeoMetadata, Georeference, Units, could_be_degrees},
};

/// `--resolution` may differ from the files' pixel size by this fraction and still count as equal, since users round
/// it.
const MAX_ROUNDING: f64 = 0.01;

pub(super) struct MapPlacement {
    /// The transform from the image's pixels to the world's metres.
    pub affine: Affine,
    /// The georeference, if the files gave the position.
    pub georeference: Option<Georeference>,
}

/// Where a georeference can come from: an `.aux.xml` file, the image's own tags, or a world file.
#[derive(Clone, Copy)]
enum Source {
    Auxiliary,
    Tags,
    WorldFile,
}

/// Reads the georeference from an image's tags and sidecar files, in the order of GDAL's driver for its format.
pub(crate) fn read_geo_metadata(
    image: &Path,
    format: &str,
    tags: Result<GeoMetadata, ReadError>,
) -> Result<GeoMetadata, FormatError> {
    let order = match format {
        "PNG" | "PNM" | "PDS3" => [Source::Tags, Source::WorldFile, Source::Auxiliary],
        _ => [Source::Auxiliary, Source::Tags, Source::WorldFile],
    };
    let auxiliary = world_file::auxiliary(image)?;
    let from_tags = tags.clone().unwrap_or_default();

    let read = |source: Source| match source {
        Source::Auxiliary => auxiliary.affine.map(Ok),
        Source::Tags => from_tags.affine.map(Ok),
        Source::WorldFile => world_file::find(image).map(|file| world_file::affine(&file)),
    };
    let affine = order.into_iter().find_map(read).transpose()?;
    if affine.is_none() {
        tags.map_err(|error| error.in_file(image))?;
    }

    let crs = match order[0] {
        Source::Auxiliary => auxiliary.crs.or(from_tags.crs),
        _ => from_tags.crs.or(auxiliary.crs),
    };
    let crs = if crs.is_some() { crs } else { world_file::projection(image)? };
    Ok(GeoMetadata { affine: affine.filter(|affine| !affine.is_unset()), crs })
}

impl MapPlacement {
    /// Places an image. `stated` is the georeference in its files, and `is_in_metres` is true if their format always
    /// uses metres.
    pub fn new(
        stated: &GeoMetadata,
        is_in_metres: bool,
        size: [usize; 2],
        options: &MapOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self, ReadError> {
        let Some(affine) = stated.affine else {
            let Some(resolution) = options.resolution else {
                return Err(ReadError::new(format!(
                    "does not say its scale, and has no world file beside it; give {}, the width of a pixel in metres, \
                     or for a ROS map its YAML",
                    argument("resolution")
                )));
            };
            return Self::from_resolution(size, resolution, options.origin);
        };
        let from_files = Self::georeferenced(affine, stated.crs.clone(), is_in_metres, size, options);
        let Some(resolution) = options.resolution else { return from_files };

        let from_resolution = Self::from_resolution(size, resolution, options.origin)?;
        match from_files {
            Ok(from_files) if matches_pixel_size(resolution, &from_files.affine) => Ok(from_files),
            Ok(from_files) if options.origin.is_none() => {
                let [width, height] = from_files.affine.pixel();
                Err(ReadError::new(format!(
                    "is georeferenced with pixels of {width:.6} x {height:.6} m, but {flag} is {resolution}; \
                     leave out {flag}, or give {} too if the georeference is wrong",
                    argument("origin"),
                    flag = argument("resolution")
                )))
            }
            // Either the user has given a new position, or the files have no scale in metres to conflict with.
            Err(_) | Ok(_) => {
                let [x, y] = options.origin.unwrap_or_default();
                notes.push(format!(
                    "{} replaces the map's georeference; its lower-left corner is at {x},{y}",
                    argument("resolution")
                ));
                Ok(from_resolution)
            }
        }
    }

    fn georeferenced(
        affine: Affine,
        mut crs: Option<Crs>,
        is_in_metres: bool,
        size: [usize; 2],
        options: &MapOptions,
    ) -> Result<Self, ReadError> {
        if let Some(body) = options.body {
            for radius in body {
                InvalidInput::check("the body's radius in metres", radius, 1.0..=1e9)?;
            }
            if crs.as_ref().map_or(!is_in_metres, |crs| crs.units == Units::Degrees(None)) {
                crs = Some(Crs::degrees_on(Some(body)));
            }
        }

        let whole = [[0.0; 2], size.map(|side| side as f64)];
        let [pixel, _] = affine.pixel();
        let is_in_metres =
            is_in_metres || options.resolution.is_some_and(|resolution| matches_pixel_size(resolution, &affine));
        if crs.is_none() && !is_in_metres && pixel < 0.1 && may_be_degrees(affine.bounds(whole)) {
            return Err(ReadError::new(format!(
                "may be in degrees, with pixels of {pixel:.6} at {:.4?}, and names no coordinate system; give {}, \
                 such as moon, or {} if it is in metres",
                affine.position,
                argument("body"),
                argument(&format!("resolution {pixel}"))
            )));
        }

        let mut georeference = Georeference::new(crs, affine.bounds(whole))?;
        if let Some(origin) = options.origin {
            let corner = georeference.convert(affine).bounds(whole)[0];
            georeference = georeference.shifted(corner, origin);
        }
        Self::checked(georeference.convert(affine), Some(georeference), size)
    }

    fn from_resolution(size: [usize; 2], resolution: f64, origin: Option<[f64; 2]>) -> Result<Self, ReadError> {
        InvalidInput::check("the map's resolution", resolution, 1e-6..=1e4)?;
        Self::checked(Affine::north_up([0.0, size[1] as f64], origin.unwrap_or_default(), [resolution; 2]), None, size)
    }

    fn checked(affine: Affine, georeference: Option<Georeference>, size: [usize; 2]) -> Result<Self, ReadError> {
        let [width, height] = affine.pixel();
        InvalidInput::check("the width of a pixel in metres", width, 1e-6..=1e4)?;
        InvalidInput::check("the height of a pixel in metres", height, 1e-6..=1e4)?;
        if !affine.has_area() {
            return Err(ReadError::new("lays its rows and its columns along one line, so its pixels have no area"));
        }
        for value in affine.apply([0.0, size[1] as f64]) {
            InvalidInput::check("the map's origin", value, -limits::COORDINATE..=limits::COORDINATE)?;
        }
        Ok(Self { affine, georeference })
    }
}

fn matches_pixel_size(resolution: f64, affine: &Affine) -> bool {
    affine.pixel().iter().any(|side| (resolution / side - 1.0).abs() <= MAX_ROUNDING)
}

/// Whether the bounds are too small to drive on as metres, and are valid as longitudes and latitudes.
fn may_be_degrees([low, high]: [[f64; 2]; 2]) -> bool {
    let is_far = low[0].hypot(low[1]) > 2.0;
    (0..2).all(|axis| high[axis] - low[axis] <= 2.0) && is_far && could_be_degrees(low) && could_be_degrees(high)
}
