//! Images that go with other ground: an orbital image over a cube, or marks over a map.

use std::path::Path;

use image::metadata::Orientation;
use viewcast_core::{GreyImage, Grid, Raster};

use super::{MapFile, MapOptions, Warp};
use crate::{
    error::{Fault, FormatError},
    geo::{Affine, Georeference},
    input::Input,
    npy::{self, Array, unless_fill},
    photo,
    raster::{self, Samples, Tone},
};

/// An image over some ground.
#[derive(Debug)]
pub struct Overlay {
    /// A picture's grey levels, or a file's other numbers.
    pub raster: Raster,
    /// Of that ground, if the image's files tell it.
    pub georeference: Option<Georeference>,
    /// What the user should know.
    pub notes: Vec<String>,
}

/// Reads a map's image or a 2-D NumPy array, turns it north-up if it is georeferenced, and stretches it over `extent`
/// from `origin`.
pub fn read_raster(file: &Path, origin: [f64; 2], extent: [f64; 2]) -> Result<Raster, FormatError> {
    Ok(read_overlay(file, [origin, extent], false)?.raster)
}

/// The same, unless the ground `is_placed` in the image's own coordinates and within it. Then that part is cut out.
pub fn read_overlay(file: &Path, [origin, extent]: [[f64; 2]; 2], is_placed: bool) -> Result<Overlay, FormatError> {
    let in_file = |fault: Fault| fault.in_file(file);
    let (input, mut georeference, mut notes) = (Input::open(file).map_err(in_file)?, None, Vec::new());
    let Array { shape, values } = if input.head().starts_with(npy::MAGIC) {
        npy::read(input, unless_fill).map_err(in_file)?
    } else {
        let image = MapFile::from_input(input, file, &MapOptions::default())?;
        let (own, mut part) = (image.footprint().ok().zip(image.georeference()), None);
        if let Some((footprint, own)) = own {
            let ([low, high], slack) = (footprint.bounds, footprint.pixel[0].max(footprint.pixel[1]));
            let near = |a: [f64; 2], b: [f64; 2]| (0..2).all(|axis| (a[axis] - b[axis]).abs() <= slack);
            let holds = (0..2)
                .all(|axis| low[axis] - slack <= origin[axis] && origin[axis] + extent[axis] <= high[axis] + slack);
            let is_as_large = near([high[0] - low[0], high[1] - low[1]], extent);
            if is_as_large && (!is_placed || near(low, origin)) {
                georeference = Some(own.clone().moving(low, origin));
            } else if is_placed && holds {
                let size = extent.map(|metres| (metres / footprint.pixel[0]).round().max(1.0) as usize);
                (part, georeference) =
                    (Some(Grid::new(size, origin, extent).map_err(|it| in_file(it.into()))?), Some(own.clone()));
            } else {
                notes.push(format!(
                    "{} lies from {low:.1?} to {high:.1?} m, but is stretched over other ground",
                    file.display()
                ));
            }
        }
        image.into_values(part).map_err(in_file)?
    };
    let ([rows, columns] | [rows, columns, 1]) = shape[..] else {
        return Err(in_file(Fault::new(format!("has the shape {shape:?}, but an image is (rows, columns)"))));
    };
    let raster = Grid::new([columns, rows], origin, extent).and_then(|grid| Raster::new(grid, values));
    match raster.map_err(|fault| in_file(fault.into()))? {
        raster if raster.values().iter().all(|value| value.is_nan()) => {
            Err(in_file(Fault::new("every pixel is transparent or no-data")))
        }
        raster => Ok(Overlay { raster, georeference, notes }),
    }
}

impl MapFile {
    fn affine(&self) -> Option<Affine> {
        self.placing.as_ref().ok().map(|placing| placing.affine)
    }

    /// On `part`, or else all of them with north up.
    fn into_values(self, part: Option<Grid>) -> Result<Array<f64>, Fault> {
        let (size, is_large) = (self.size(), self.is_large());
        let warp = match (self.affine(), part) {
            (Some(affine), Some(grid)) => Some(Warp::onto(affine, size, grid, is_large)?),
            (Some(affine), None) if !affine.is_north_up() => Some(Warp::new(affine, size, None)?),
            _ => None,
        };
        let window = warp.as_ref().map(|warp| &warp.window).filter(|_| is_large && part.is_some());
        let (columns, values) = (window.map_or(size[0], |it| it[0].len()), values(self.image.read(window)?)?);
        let (size, values) = match &warp {
            None => (size, values.into_iter().map(f64::from).collect()),
            Some(warp) => (warp.grid.size(), warp.resample(|x, y| values[y * columns + x]).map(f64::from).collect()),
        };
        Ok(Array { shape: vec![size[1], size[0]], values })
    }

    /// Reads it as a mask of a map's cells, and gives the share of those that it does not reach.
    ///
    /// If its files place it, that says where its marks lie, unless the map has no georeference and is of its size.
    /// Otherwise its pixels are those of the map's file.
    pub fn into_marks(
        self,
        grid: &Grid,
        map: Option<(&Warp, Option<&Georeference>)>,
    ) -> Result<(GreyImage, f64), FormatError> {
        let (file, size, is_large, is_lossy) =
            (self.file.clone(), self.size(), self.is_large(), self.format() == "JPEG");
        let in_world =
            match (self.geotransform.map(Affine::from_gdal).zip(self.georeference()), map.and_then(|it| it.1)) {
                (Some((_, own)), Some(place))
                    if own.definition().zip(place.definition()).is_some_and(|(a, b)| a != b)
                        && own.name() != place.name() =>
                {
                    return Err(Fault::new(
                        "is in another coordinate system than the map; convert it with `gdalwarp -t_srs`",
                    )
                    .in_file(&file));
                }
                (Some((affine, _)), Some(place)) => Some(place.convert(affine)),
                (Some(_), None) if size != grid.size() => self.affine(),
                _ => None,
            };
        let read = || {
            let own = in_world.map(|affine| Warp::onto(affine, size, *grid, is_large)).transpose()?;
            let warp = own.as_ref().or(map.map(|it| it.0).filter(|warp| warp.size == size));
            let window = warp.map(|warp| &warp.window).filter(|_| is_large);
            let (raster, tone) = self.image.read(window)?;
            let marks = photo::marks(&raster.to_colour(tone)?, is_lossy)?;
            match warp {
                Some(warp) => warp.marks(&marks),
                None => Ok((marks, 0.0)),
            }
        };
        read().map_err(|fault| fault.in_file(&file))
    }
}

fn values((raster, tone): (raster::Raster, Tone)) -> Result<Vec<f32>, Fault> {
    if matches!(raster.samples, Samples::Real(_)) && raster.orientation == Orientation::NoTransforms {
        return Ok(raster.values().collect());
    }
    let (image, mask) = raster.into_grey(tone)?;
    let is_known = |index: usize| mask.as_ref().is_none_or(|mask| mask.pixels()[index] != 0);
    Ok(image.pixels().iter().enumerate().map(|(at, &grey)| if is_known(at) { grey.into() } else { f32::NAN }).collect())
}
