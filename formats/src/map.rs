use std::path::Path;

use viewcast_core::Map;

use crate::error::{Fault, FormatError};
use crate::raster;

/// Where a map's image lies in the world.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MapOptions {
    /// A cell's width in metres. Required, since georeferencing is not read.
    pub resolution: Option<f64>,
    /// The lower-left corner in metres. The default is (0, 0).
    pub origin: Option<[f64; 2]>,
}

/// Reads a PNG, JPEG or TIFF image as a grey map. Transparent and no-data pixels become unknown ground.
pub fn read_map(file: &Path, options: &MapOptions) -> Result<Map, FormatError> {
    read(file, options).map_err(|fault| fault.in_file(file))
}

fn read(file: &Path, options: &MapOptions) -> Result<Map, Fault> {
    let (image, mask) = raster::read(file)?;
    let resolution = options.resolution.ok_or_else(|| {
        Fault::new("the map's scale is not read from the file; give --resolution, the width of a pixel in metres")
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
