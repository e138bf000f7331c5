use std::path::Path;

use viewcast_core::{GreyImage, Map};

use crate::error::{Fault, FormatError};
use crate::input::Input;
use crate::{raster, world_file};

/// Where a map's image lies in the world.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MapOptions {
    /// A cell's width in metres. Required, unless a world file lies beside the image.
    pub resolution: Option<f64>,
    /// The lower-left corner in metres. The default is the world file's, or else (0, 0).
    pub origin: Option<[f64; 2]>,
}

/// Reads a PNG, JPEG or TIFF image as a grey map. Transparent and no-data pixels become unknown ground.
///
/// A world file beside it, such as `map.pgw` for `map.png`, supplies what `options` leave out.
pub fn read_map(file: &Path, options: &MapOptions) -> Result<Map, FormatError> {
    let (image, mask) = Input::open(file).and_then(raster::read).map_err(|fault| fault.in_file(file))?;
    let options = world_file::complete(options, file, image.height())?;
    place(image, mask, &options).map_err(|fault| fault.in_file(file))
}

fn place(image: GreyImage, mask: Option<GreyImage>, options: &MapOptions) -> Result<Map, Fault> {
    let resolution = options.resolution.ok_or_else(|| {
        Fault::new("has no world file beside it to give its scale; give --resolution, the width of a pixel in metres")
    })?;
    let map = Map::new(image, resolution)?.with_origin(options.origin.unwrap_or_default())?;
    match mask {
        Some(mask) if mask.pixels().iter().all(|&known| known == 0) => {
            Err(Fault::new("every pixel is transparent or no-data, so the map has no known ground"))
        }
        Some(mask) => Ok(map.with_mask(mask)?),
        None => Ok(map),
    }
}
