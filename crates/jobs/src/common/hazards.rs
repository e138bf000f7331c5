//! Reads the mask of hazards that a route keeps away from.

use anyhow::Result;
use viewcast_core::{GreyImage, Grid};
use viewcast_formats::{Array, Georeference, MapFile, Warp};

use super::{Listener, Source, arguments::is_named_as_array};

/// Whether the mask is a bare array. Nothing places one, so it is stretched over the whole map.
pub fn is_array(source: &Source<Array<f64>>) -> bool {
    source.file().is_none_or(|file| is_named_as_array(file))
}

/// Returns a mask to stretch over `grid`, which is not 0 at a hazard. `map` says how the map was read from its file.
pub fn read(
    source: &Source<Array<f64>>,
    grid: &Grid,
    map: Option<(&Warp, Option<&Georeference>)>,
    listener: &dyn Listener,
) -> Result<GreyImage> {
    if let Some(file) = source.file().filter(|_| !is_array(source)) {
        let (marks, uncovered) = MapFile::open(file, &Default::default())?.into_marks(grid, map)?;
        if uncovered > 0.01 {
            listener.note(&format!(
                "{} does not cover {:.0}% of the map's rectangle",
                file.display(),
                100.0 * uncovered
            ));
        }
        return Ok(marks);
    }

    let cells = source.raster([0.0; 2], |size| size.map(|cells| cells as f64))?;
    let [columns, rows] = cells.grid().size();
    Ok(GreyImage::new(columns, rows, cells.values().iter().map(|&value| u8::from(value != 0.0)).collect())?)
}
