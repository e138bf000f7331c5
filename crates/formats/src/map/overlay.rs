//! Reads images that must line up with other gridded data: an orbital image over a hyperspectral cube, or a hazard mask
//! over a map. Each image is cropped, stretched or resampled to cover the same ground as that data.

use std::path::Path;

use image::metadata::Orientation;
use viewcast_core::{GreyImage, Grid, Raster, argument};

use super::{MapFile, MapOptions, Warp};
use crate::{
    error::{FormatError, ReadError},
    geo::{Affine, Georeference},
    input::Input,
    npy::{self, Array, unless_fill},
    photo,
    raster::{self, Samples, ToneRange},
};

/// An image that covers a given rectangle of ground.
#[derive(Debug)]
pub struct Overlay {
    /// An image's grey levels, or a file's other numbers.
    pub raster: Raster,
    /// The georeference of that ground, if the image's files give one.
    pub georeference: Option<Georeference>,
}

/// Reads a map's image or a 2-D NumPy array, turns it north-up if it is georeferenced, and stretches it over `extent`
/// from `origin`.
pub fn read_raster(file: &Path, origin: [f64; 2], extent: [f64; 2]) -> Result<Raster, FormatError> {
    Ok(read(file, [origin, extent], |_| Ok((None, None)))?.raster)
}

/// Reads an image of the rectangle `ground`, which is `[origin, extent]`.
///
/// A georeferenced image must cover that rectangle. If `is_placed`, the rectangle is in the image's coordinates and is
/// cropped from it; otherwise the two must be the same size. An image with no georeference is stretched over the
/// rectangle.
pub fn read_overlay(file: &Path, ground: [[f64; 2]; 2], is_placed: bool) -> Result<Overlay, FormatError> {
    read(file, ground, |image| image.locate(ground, is_placed))
}

/// The part of an image to cut out, or `None` for all of it, and the georeference of that ground.
type Location = (Option<Grid>, Option<Georeference>);

fn read(
    file: &Path,
    [origin, extent]: [[f64; 2]; 2],
    locate: impl FnOnce(&MapFile) -> Result<Location, FormatError>,
) -> Result<Overlay, FormatError> {
    let in_file = |error: ReadError| error.in_file(file);
    let input = Input::open(file).map_err(in_file)?;
    let (Array { shape, values }, georeference) = if input.head().starts_with(npy::MAGIC) {
        (npy::read(input, unless_fill).map_err(in_file)?, None)
    } else {
        let image = MapFile::from_input(input, file, &MapOptions::default())?;
        let (part, georeference) = locate(&image)?;
        (image.into_values(part).map_err(in_file)?, georeference)
    };

    let ([rows, columns] | [rows, columns, 1]) = shape[..] else {
        return Err(in_file(ReadError::new(format!("has the shape {shape:?}, but an image is (rows, columns)"))));
    };
    let raster = Grid::new([columns, rows], origin, extent).and_then(|grid| Raster::new(grid, values));
    match raster.map_err(|error| in_file(error.into()))? {
        raster if raster.values().iter().all(|value| value.is_nan()) => {
            Err(in_file(ReadError::new("every pixel is transparent or no-data")))
        }
        raster => Ok(Overlay { raster, georeference }),
    }
}

impl MapFile {
    fn locate(&self, [origin, extent]: [[f64; 2]; 2], is_placed: bool) -> Result<Location, FormatError> {
        if self.stated.affine.is_none() {
            return Ok((None, None));
        }
        let footprint = self.footprint()?;
        let Some(image_reference) = self.georeference() else { return Ok((None, None)) };
        let [low, high] = footprint.bounds;
        let size = [high[0] - low[0], high[1] - low[1]];
        let tolerance = footprint.pixel[0].max(footprint.pixel[1]);
        let is_near = |a: [f64; 2], b: [f64; 2]| (0..2).all(|axis| (a[axis] - b[axis]).abs() <= tolerance);

        // The test uses the middle, since rounding may put a corner off the image.
        let given = [0, 1].map(|axis| origin[axis] + extent[axis] / 2.0);
        let mut middle = [given];
        image_reference.convert_to_world_if_projected(&mut middle);
        let corner = if middle == [given] { origin } else { image_reference.to_world(origin) };

        let contains_ground = (0..2)
            .all(|axis| low[axis] - tolerance <= corner[axis] && corner[axis] + extent[axis] <= high[axis] + tolerance);
        if is_near(size, extent) && (!is_placed || is_near(low, corner)) {
            return Ok((None, Some(image_reference.clone().shifted(low, origin))));
        }
        if is_placed && contains_ground {
            let cells = extent.map(|metres| (metres / footprint.pixel[0]).round().max(1.0) as usize);
            let part = Grid::new(cells, corner, extent).map_err(|cause| ReadError::from(cause).in_file(&self.file))?;
            return Ok((Some(part), Some(image_reference.clone().shifted(corner, origin))));
        }

        let cube = if is_placed { format!(" from {origin:.1?}") } else { String::new() };
        let problem = format!(
            "covers {size:.1?} m from {low:.1?}, but the cube covers {extent:.1?} m{cube}; check {}, and give \
             the cube's lower-left corner in the image's coordinates as {}",
            argument("resolution"),
            argument("origin")
        );
        Err(ReadError::new(problem).in_file(&self.file))
    }

    fn affine(&self) -> Option<Affine> {
        self.placement.as_ref().ok().map(|placement| placement.affine)
    }

    /// Returns the values resampled onto `part`, or else all of them with north up.
    fn into_values(self, part: Option<Grid>) -> Result<Array<f64>, ReadError> {
        let size = self.size();
        let is_large = self.is_large();
        let warp = match (self.affine(), part) {
            (Some(affine), Some(grid)) => Some(Warp::onto(affine, size, grid, is_large)?),
            (Some(affine), None) if !affine.is_north_up() => Some(Warp::new(affine, size, None)?),
            _ => None,
        };

        let window = warp.as_ref().map(|warp| &warp.window).filter(|_| is_large && part.is_some());
        let columns = window.map_or(size[0], |window| window[0].len());
        let values = values(self.image.read(window)?)?;
        let (size, values) = match &warp {
            None => (size, values.into_iter().map(f64::from).collect()),
            Some(warp) => (warp.grid.size(), warp.resample(|x, y| values[y * columns + x]).map(f64::from).collect()),
        };
        Ok(Array { shape: vec![size[1], size[0]], values })
    }

    /// Reads the image as a mask of a map's cells. Also returns the fraction of the cells that it does not cover.
    ///
    /// A georeferenced mask lies at its own coordinates, unless the map has no georeference and is of the same size.
    /// Otherwise the mask's pixels are those of the map's file.
    pub fn into_marks(
        self,
        grid: &Grid,
        map: Option<(&Warp, Option<&Georeference>)>,
    ) -> Result<(GreyImage, f64), FormatError> {
        let file = self.file.clone();
        let size = self.size();
        let is_large = self.is_large();
        let is_lossy = self.format() == "JPEG";
        let world_from_pixel =
            match (self.stated.affine.zip(self.georeference()), map.and_then(|(_, georeference)| georeference)) {
                (Some((_, image_reference)), Some(map_reference))
                    if image_reference.definition().zip(map_reference.definition()).is_some_and(|(a, b)| a != b)
                        && image_reference.name() != map_reference.name() =>
                {
                    return Err(ReadError::new(
                        "is in another coordinate system than the map; convert it with `gdalwarp -t_srs`",
                    )
                    .in_file(&file));
                }
                (Some((affine, _)), Some(map_reference)) => Some(map_reference.convert(affine)),
                (Some(_), None) if size != grid.size() => self.affine(),
                _ => None,
            };

        let read = || {
            let mask_warp = world_from_pixel.map(|affine| Warp::onto(affine, size, *grid, is_large)).transpose()?;
            let warp = mask_warp.as_ref().or(map.map(|(warp, _)| warp).filter(|warp| warp.size == size));
            let window = warp.map(|warp| &warp.window).filter(|_| is_large);
            let (raster, tone) = self.image.read(window)?;
            let marks = photo::threshold_mask(&raster.to_colour(tone)?, is_lossy)?;
            match warp {
                Some(warp) => warp.resample_mask(&marks),
                None => Ok((marks, 0.0)),
            }
        };
        read().map_err(|error| error.in_file(&file))
    }
}

fn values((raster, tone): (raster::Raster, ToneRange)) -> Result<Vec<f32>, ReadError> {
    if matches!(raster.samples, Samples::Real(_)) && raster.orientation == Orientation::NoTransforms {
        return Ok(raster.values().collect());
    }
    let (image, mask) = raster.into_grey(tone)?;
    let is_known = |index: usize| mask.as_ref().is_none_or(|mask| mask.pixels()[index] != 0);
    Ok(image.pixels().iter().enumerate().map(|(at, &grey)| if is_known(at) { grey.into() } else { f32::NAN }).collect())
}
