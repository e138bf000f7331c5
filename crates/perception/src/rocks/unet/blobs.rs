//! Turns the rock detector's U-Net output into one detection per rock, by a watershed. Each cell (4 x 4 pixels) has a
//! probability of being rock, and of lying in a rock's core, the part well inside its outline.
//!
//! Cells are flooded in order of falling core probability. Two peaks stay separate if a deep enough valley lies between
//! them, so rocks that touch are told apart and a rough rock stays whole.

use super::{
    CELL,
    head::{CORE, OUTPUTS, ROCK},
};
use crate::rocks::Detection;

/// A cell is inside a rock's outline if its rock probability is at least this fraction of the peak cell's.
const MIN_OUTLINE_FRACTION: f32 = 0.8;
/// A cell with a lower rock probability is in no blob.
const MIN_ROCK_PROBABILITY: f32 = 0.15;
/// The core probability must dip by this much between two rocks.
const MIN_VALLEY_DEPTH: f32 = 0.08;
/// A cell can be aimed at if its core probability is at least this fraction of the peak's.
const MIN_AIM_FRACTION: f32 = 0.85;
/// Half of a Gaussian with a sigma of 1.5 cells, from its centre outwards. Blurring makes a speck score less than a
/// rock.
const BLUR_KERNEL: [f32; 5] = [0.2666, 0.2134, 0.1096, 0.0361, 0.0076];
/// The parent of a cell that has not been flooded.
const UNFLOODED: usize = usize::MAX;

pub(super) fn find(mut probabilities: Vec<[f32; OUTPUTS]>, image_size: [usize; 2]) -> Vec<Detection> {
    let width = image_size[0].div_ceil(CELL);
    blur_cores(&mut probabilities, width);

    let is_rock = |&cell: &usize| probabilities[cell][ROCK] > MIN_ROCK_PROBABILITY;
    let mut order: Vec<usize> = (0..probabilities.len()).filter(is_rock).collect();
    order.sort_by(|&a, &b| probabilities[b][CORE].total_cmp(&probabilities[a][CORE]));
    let mut parents = flood(&probabilities, width, &order);

    let mut peaks_and_cells: Vec<_> = order.iter().map(|&cell| [root(&mut parents, cell), cell]).collect();
    peaks_and_cells.sort_unstable();
    let blobs = peaks_and_cells.chunk_by(|a, b| a[0] == b[0]);
    blobs.filter_map(|blob| detection(&probabilities, width, image_size, blob)).collect()
}

/// Blurs the core probabilities. They count as zero outside the image, so a sliver of rock at its edge scores low.
fn blur_cores(probabilities: &mut [[f32; OUTPUTS]], width: usize) {
    let radius = BLUR_KERNEL.len() - 1;
    let stride = width + BLUR_KERNEL.len();
    let padding = radius * stride + radius;
    let mut cores = vec![0.0; probabilities.len() / width * stride + 2 * padding];
    for (row, cells) in cores[padding..].chunks_mut(stride).zip(probabilities.chunks(width)) {
        row.iter_mut().zip(cells).for_each(|(core, cell)| *core = cell[CORE]);
    }

    for step in [1, stride] {
        let mut blurred = vec![0.0; cores.len()];
        for tap in 0..=2 * radius {
            let weight = BLUR_KERNEL[tap.abs_diff(radius)];
            let from = &cores[tap * step..];
            blurred[radius * step..].iter_mut().zip(from).for_each(|(sum, core)| *sum += weight * core);
        }
        cores = blurred;
    }

    for (row, cells) in cores[padding..].chunks(stride).zip(probabilities.chunks_mut(width)) {
        row.iter().zip(cells).for_each(|(core, cell)| cell[CORE] = core.min(1.0));
    }
}

/// Returns a union-find forest: each cell's parent, in a tree whose root is the peak of its blob.
fn flood(probabilities: &[[f32; OUTPUTS]], width: usize, order: &[usize]) -> Vec<usize> {
    let mut parents = vec![UNFLOODED; probabilities.len()];
    let core = |cell: usize| probabilities[cell][CORE];
    for &cell in order {
        let x = cell % width;
        let neighbours = [
            (x > 0).then(|| cell - 1),
            (x + 1 < width).then_some(cell + 1),
            cell.checked_sub(width),
            (cell + width < parents.len()).then_some(cell + width),
        ];
        let flooded = neighbours.map(|neighbour| neighbour.filter(|&other| parents[other] != UNFLOODED));
        let uphill = flooded.into_iter().flatten().max_by(|&a, &b| core(a).total_cmp(&core(b)));
        parents[cell] = uphill.unwrap_or(cell);

        for other in flooded.into_iter().flatten() {
            let a = root(&mut parents, cell);
            let b = root(&mut parents, other);
            let (lower, higher) = if core(a) < core(b) { (a, b) } else { (b, a) };
            if core(lower) - core(cell) < MIN_VALLEY_DEPTH {
                parents[lower] = higher;
            }
        }
    }
    parents
}

fn root(parents: &mut [usize], mut cell: usize) -> usize {
    while parents[cell] != cell {
        parents[cell] = parents[parents[cell]];
        cell = parents[cell];
    }
    cell
}

/// The detection of one blob, which is given as pairs of its peak and one of its cells.
fn detection(
    probabilities: &[[f32; OUTPUTS]],
    width: usize,
    image_size: [usize; 2],
    blob: &[[usize; 2]],
) -> Option<Detection> {
    let [peak_rock, peak_core] = probabilities[blob[0][0]];
    let inside = || {
        blob.iter().map(|&[_, cell]| cell).filter(|&cell| probabilities[cell][ROCK] >= MIN_OUTLINE_FRACTION * peak_rock)
    };
    let position = |cell: usize| [cell % width, cell / width];
    let start = [0, 1].map(|i| inside().map(|cell| position(cell)[i] * CELL).min().unwrap_or(0));
    let end = [0, 1].map(|i| inside().map(|cell| (position(cell)[i] + 1) * CELL).max().unwrap_or(0).min(image_size[i]));

    // A rock need not cover the middle of its bounds, so the box is centred on the nearest part of its core.
    let middle = [0, 1].map(|i| (start[i] + end[i]) / 2);
    let centre_of = |cell: usize| [0, 1].map(|i| (position(cell)[i] * CELL + CELL / 2).min(image_size[i] - 1));
    let is_core = |cell: &usize| probabilities[*cell][CORE] >= MIN_AIM_FRACTION * peak_core;
    let squared_distance = |cell: &usize| (0..2).map(|i| centre_of(*cell)[i].abs_diff(middle[i]).pow(2)).sum::<usize>();
    let nearest = inside().filter(is_core).min_by_key(squared_distance)?;
    let aim = if squared_distance(&nearest) <= CELL * CELL / 2 { middle } else { centre_of(nearest) };
    let half_size = [0, 1].map(|i| (aim[i] - start[i]).min(end[i] - aim[i]));

    let corner = [aim[0] - half_size[0], aim[1] - half_size[1]];
    let box_size = half_size.map(|pixels| 2 * pixels);
    (half_size[0] > 0 && half_size[1] > 0).then_some(Detection {
        corner,
        size: box_size,
        score: peak_core,
        bounds: [start, end],
    })
}
