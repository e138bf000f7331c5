//! Ground on which stereo finds nothing. It may be smooth sand, or a shadow, a pit or a plain wall.

use std::collections::BTreeMap;

use viewcast_core::GreyImage;

use super::Cell;

/// Grey levels beyond which the camera shows nothing at all.
const EXPOSED: std::ops::RangeInclusive<f64> = 20.0..=250.0;
/// The share by which neighbouring cells of one smooth surface may differ in brightness.
const MAX_CHANGE: f64 = 0.15;
/// Pixels on each side of a cell's centre that give its brightness.
const RADIUS: usize = 2;

/// A cell in one frame.
#[derive(Clone, Copy)]
pub(super) struct Sight {
    pub grey: f64,
    /// Whether stereo has ever found its surface.
    pub is_measured: bool,
    /// Whether it is clear without that, as the ground under the rover's start is.
    pub is_trusted: bool,
}

pub(super) fn grey_round(image: &GreyImage, [column, row]: [usize; 2]) -> f64 {
    let near = |index: usize, count: usize| index.saturating_sub(RADIUS)..count.min(index + RADIUS + 1);
    let rows = near(row, image.height()).map(|row| &image.pixels()[row * image.width()..][near(column, image.width())]);
    let greys: Vec<f64> = rows.flatten().map(|&grey| f64::from(grey)).collect();
    greys.iter().sum::<f64>() / greys.len() as f64
}

fn is_like(sight: &Sight, other: &Sight) -> bool {
    EXPOSED.contains(&sight.grey) && (sight.grey / other.grey - 1.0).abs() < MAX_CHANGE
}

/// The cells with no measured surface that continue trusted ones at the same brightness. A rover that stands on smooth
/// ground may go on over it.
pub(super) fn continuations(sights: &BTreeMap<Cell, Sight>) -> Vec<Cell> {
    let mut bare = sights.clone();
    bare.retain(|_, sight| !sight.is_measured);
    let mut found: Vec<_> = bare.extract_if(.., |_, sight| sight.is_trusted).collect();

    let mut next = 0;
    while let Some(&([column, row], sight)) = found.get(next) {
        for cell in (0..9).map(|index| [column + index % 3 - 1, row + index / 3 - 1]) {
            if bare.get(&cell).is_some_and(|other| is_like(other, &sight)) {
                found.extend(bare.remove_entry(&cell));
            }
        }
        next += 1;
    }
    found.into_iter().map(|(cell, _)| cell).collect()
}

/// Whether a cell is only a gap between measured ones on opposite sides of it, which look the same.
pub(super) fn is_gap(sights: &BTreeMap<Cell, Sight>, [column, row]: Cell) -> bool {
    let is_alike =
        |cell: Cell| sights.get(&cell).is_some_and(|it| it.is_measured && is_like(&sights[&[column, row]], it));
    let ways = [[1, 0], [0, 1], [1, 1], [1, -1]];
    ways.into_iter()
        .any(|[east, north]| is_alike([column + east, row + north]) && is_alike([column - east, row - north]))
}
