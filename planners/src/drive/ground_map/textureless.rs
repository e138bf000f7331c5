//! Decides, for the drive's hazard map, whether ground with no stereo matches is clear. It may be smooth sand, or a
//! shadow, a pit or a plain wall, so its brightness is compared with that of neighbouring grid cells.

use std::{collections::BTreeMap, ops::RangeInclusive};

use viewcast_core::{Frame, GreyImage};

use super::Cell;

/// Outside these grey levels the image is under- or overexposed, and shows nothing at all.
const WELL_EXPOSED: RangeInclusive<f64> = 20.0..=250.0;
/// The fraction by which neighbouring cells of one smooth surface may differ in brightness.
const MAX_BRIGHTNESS_CHANGE: f64 = 0.15;
/// A cell's brightness is the mean over this many pixels on each side of its centre.
const PATCH_RADIUS: usize = 2;
/// Stereo should find the surface of a cell whose grey levels vary by this much, which is three times the usual noise.
const MIN_CONTRAST: f64 = 6.0;
/// Fewer cells with texture than this may be chance.
const MIN_TEXTURED_CELLS: usize = 3;
/// One camera of a pair is dark if the other gets this many times its light.
const MAX_LIGHT_RATIO: u64 = 2;

/// A cell as one frame shows it.
#[derive(Clone, Copy)]
pub(super) struct VisibleCell {
    pub grey: f64,
    pub contrast: f64,
    /// Whether stereo has ever found its surface.
    pub is_measured: bool,
    /// Whether the cell is assumed clear without a measured surface, like the ground under the rover at the start.
    pub is_assumed_clear: bool,
}

impl VisibleCell {
    pub fn is_well_exposed(&self) -> bool {
        WELL_EXPOSED.contains(&self.grey)
    }
}

/// The mean and the standard deviation of the grey levels round a pixel.
pub(super) fn grey_and_contrast(image: &GreyImage, [column, row]: [usize; 2]) -> (f64, f64) {
    let span = |index: usize, count: usize| index.saturating_sub(PATCH_RADIUS)..count.min(index + PATCH_RADIUS + 1);
    let rows = span(row, image.height()).map(|row| &image.pixels()[row * image.width()..][span(column, image.width())]);
    let greys: Vec<f64> = rows.flatten().map(|&grey| f64::from(grey)).collect();
    let mean = greys.iter().sum::<f64>() / greys.len() as f64;
    let variance = greys.iter().map(|grey| (grey - mean).powi(2)).sum::<f64>() / greys.len() as f64;
    (mean, variance.sqrt())
}

/// Whether a lack of matches is the fault of the cameras and not of the ground: one of them is dark, or stereo found
/// fewer points than there are cells with texture. A covered lens or a swapped pair does that.
pub(super) fn is_stereo_blind(frame: &Frame, visible: &BTreeMap<Cell, VisibleCell>, point_count: usize) -> bool {
    let light = |image: &GreyImage| image.pixels().iter().map(|&grey| u64::from(grey)).sum::<u64>();
    let left = light(&frame.left);
    let right = frame.right.as_ref().map_or(left, light);
    let textured = visible.values().filter(|cell| cell.contrast > MIN_CONTRAST).count();
    left.max(right) > MAX_LIGHT_RATIO * left.min(right) || (textured >= MIN_TEXTURED_CELLS && point_count < textured)
}

/// Flood-fills from the cells that are assumed clear, over unmeasured cells of the same brightness. A rover that
/// stands on smooth ground may go on over it.
pub(super) fn grow_assumed_clear(visible: &BTreeMap<Cell, VisibleCell>) -> Vec<Cell> {
    let mut unmeasured = visible.clone();
    unmeasured.retain(|_, cell| !cell.is_measured);
    let mut filled: Vec<_> = unmeasured.extract_if(.., |_, cell| cell.is_assumed_clear).collect();

    let mut next = 0;
    while let Some(&([column, row], cell)) = filled.get(next) {
        for neighbour in (0..9).map(|index| [column + index % 3 - 1, row + index / 3 - 1]) {
            if unmeasured.get(&neighbour).is_some_and(|other| looks_like(other, &cell)) {
                filled.extend(unmeasured.remove_entry(&neighbour));
            }
        }
        next += 1;
    }
    filled.into_iter().map(|(cell, _)| cell).collect()
}

/// Whether a cell is only a gap between two measured cells, on opposite sides of it, that look the same as it does.
pub(super) fn is_gap(visible: &BTreeMap<Cell, VisibleCell>, [column, row]: Cell) -> bool {
    let centre = &visible[&[column, row]];
    let matches = |cell: Cell| visible.get(&cell).is_some_and(|other| other.is_measured && looks_like(centre, other));
    let directions = [[1, 0], [0, 1], [1, 1], [1, -1]];
    directions.into_iter().any(|[x, y]| matches([column + x, row + y]) && matches([column - x, row - y]))
}

fn looks_like(cell: &VisibleCell, other: &VisibleCell) -> bool {
    cell.is_well_exposed() && (cell.grey / other.grey - 1.0).abs() < MAX_BRIGHTNESS_CHANGE
}
