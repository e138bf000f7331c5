//! Reads digital elevation models (DEMs) and aligns their heights with a map image, so that views can be rendered over
//! uneven terrain.

mod evidence;
mod holes;
mod model;
mod placement;
mod raw;
mod regrid;
mod scaling;

use std::path::Path;

use viewcast_core::{Heights, Map};

pub use self::holes::mark_holes;
pub(crate) use self::{evidence::evidence_of_heights, placement::MapFrame, raw::RawGrid, scaling::Scaling};
use self::{model::Model, placement::Placement};
use crate::{
    error::{FormatError, ReadError},
    map::MAX_PIXELS_READ_WHOLE,
    raster::Window,
};

/// The minimum and the maximum corner of a rectangle.
type Area = [[f64; 2]; 2];

/// Reads the part of an elevation model that lies under a map in memory: GeoTIFF, PDS3 or a NumPy array.
///
/// A georeferenced file lies at its own coordinates, in metres, and any other file is stretched over the map. For a map
/// that is read from a file, set [`MapOptions::dem`](crate::MapOptions::dem) instead, which also follows the map's
/// coordinate system.
///
/// ```
/// # use viewcast_formats as formats;
/// # use viewcast_core::{GreyImage, Map};
/// # let folder = tempfile::tempdir()?;
/// let file = folder.path().join("dem.npy");
/// std::fs::write(&file, formats::encode_array(&[1, 2], &[10.0, 12.0]))?;
///
/// let map = Map::new(GreyImage::new(8, 4, vec![128; 32])?, 0.5)?;
/// let heights = formats::read_heights(&file, &map)?;
/// assert_eq!(heights.at([2.0, 1.0]), Some(11.0));
/// let map = map.with_heights(heights)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_heights(file: &Path, map: &Map) -> Result<Heights, FormatError> {
    read_heights_noting(file, map, &mut Vec::new())
}

/// Reads heights as [`read_heights`] does, and adds to `notes` a message for each assumption that it made.
pub fn read_heights_noting(file: &Path, map: &Map, notes: &mut Vec<String>) -> Result<Heights, FormatError> {
    read_under(file, map, &MapFrame::from_map(map), None, notes)
}

/// A summary of a whole elevation model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HeightSummary {
    /// The lowest and the highest height in metres, if any is known.
    pub range: Option<[f64; 2]>,
    /// The fraction of the model's cells that are not holes.
    pub known_share: f64,
}

/// Reads all of an elevation model, wherever it lies.
pub fn summarise_heights(file: &Path) -> Result<HeightSummary, FormatError> {
    let mut model = Model::open(file)?;
    let crs = model.metadata.clone().ok().and_then(|metadata| metadata.crs);
    let whole = model.size.map(|side| 0..side);
    let heights = model.read(&whole, crs.as_ref(), &mut Vec::new()).map_err(|error| error.in_file(file))?;

    let known = || heights.iter().copied().filter(|height| !height.is_nan());
    let range = known().reduce(f64::min).zip(known().reduce(f64::max)).map(Into::into);
    Ok(HeightSummary { range, known_share: known().count() as f64 / heights.len() as f64 })
}

/// Reads the heights under `map`. If there are very many, it reads only the heights within `wanted`.
pub(crate) fn read_under(
    file: &Path,
    map: &Map,
    frame: &MapFrame,
    wanted: Option<Area>,
    notes: &mut Vec<String>,
) -> Result<Heights, FormatError> {
    let mut model = Model::open(file)?;
    let metadata = model.metadata.clone()?;

    let mut read = || {
        let mut area = area_of(map);
        let placement = Placement::new(&metadata, model.size, frame, area)?;
        let mut window = placement.window(area)?;
        if let Some(part) =
            wanted.filter(|_| cells(&window) > MAX_PIXELS_READ_WHOLE).and_then(|wanted| overlap(area, wanted))
        {
            area = part;
            window = placement.window(area)?;
        }

        // A georeferenced model that names no coordinate system is assumed to use the map's.
        let crs = metadata.affine.and(metadata.crs.as_ref().or(frame.crs.as_ref()));
        let values = model.read(&window, crs, notes)?;
        let heights = regrid::onto_map(values, &window, &placement, area, notes)?;
        notes.extend(coverage_note(&heights, area));
        Ok(heights)
    };
    read().map_err(|error: ReadError| error.in_file(file))
}

fn area_of(map: &Map) -> Area {
    [map.origin(), [0, 1].map(|axis| map.origin()[axis] + map.extent()[axis])]
}

fn overlap(first: Area, second: Area) -> Option<Area> {
    let low = [0, 1].map(|axis| first[0][axis].max(second[0][axis]));
    let high = [0, 1].map(|axis| first[1][axis].min(second[1][axis]));
    (low[0] < high[0] && low[1] < high[1]).then_some([low, high])
}

fn cells([columns, rows]: &Window) -> usize {
    columns.len().saturating_mul(rows.len())
}

/// Returns `side` x `side` evenly spaced positions, out to the area's edges.
fn lattice([low, high]: Area, side: usize) -> Vec<[f64; 2]> {
    let along = |axis: usize, step: usize| low[axis] + (high[axis] - low[axis]) * step as f64 / (side - 1) as f64;
    (0..side * side).map(|index| [along(0, index % side), along(1, index / side)]).collect()
}

fn coverage_note(heights: &Heights, area: Area) -> Option<String> {
    let positions = lattice(area, 100);
    let known = positions.iter().filter(|&&position| heights.at(position).is_some()).count();
    let percent = 100.0 * known as f64 / positions.len() as f64;
    (percent < 95.0).then(|| {
        format!("the elevation model has heights for about {percent:.0}% of the map, and the rest is unknown ground")
    })
}
