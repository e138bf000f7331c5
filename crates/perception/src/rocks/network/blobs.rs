//! From the network's chances to one detection for each rock.
//!
//! Cells are flooded from the surest down. Two peaks stay apart if a deep enough valley parts their cores, so rocks
//! that touch are told apart and a rough rock stays whole.

use super::{CELL, OUTPUTS};
use crate::rocks::Detection;

/// The least chance of a cell in a rock's outline, as a share of that at its peak.
const OUTLINE: f32 = 0.8;
/// The least chance of a cell in any blob.
const FAINTEST: f32 = 0.15;
/// How far the core must dip between two rocks.
const VALLEY: f32 = 0.08;
/// The share of the peak's core that a place to aim at must have.
const AIM: f32 = 0.85;
/// A Gaussian of a cell and a half, from its middle outwards. A speck's core thus scores less than a rock's.
const BLUR: [f32; 5] = [0.2666, 0.2134, 0.1096, 0.0361, 0.0076];
const NONE: usize = usize::MAX;

/// `size` is the image's.
pub(super) fn find(mut chances: Vec<[f32; OUTPUTS]>, size: [usize; 2]) -> Vec<Detection> {
    let width = size[0].div_ceil(CELL);
    blur_cores(&mut chances, width);
    let chances = &chances[..];
    let mut order: Vec<usize> = (0..chances.len()).filter(|&cell| chances[cell][0] > FAINTEST).collect();
    order.sort_by(|&a, &b| chances[b][1].total_cmp(&chances[a][1]));
    let mut peaks = flood(chances, width, &order);
    let mut cells: Vec<[usize; 2]> = order.iter().map(|&cell| [root(&mut peaks, cell), cell]).collect();
    cells.sort_unstable();
    cells.chunk_by(|a, b| a[0] == b[0]).filter_map(|blob| describe(chances, width, size, blob)).collect()
}

/// Beyond the image there is no core, so the sliver of a rock at its edge scores low.
fn blur_cores(chances: &mut [[f32; OUTPUTS]], width: usize) {
    let reach = BLUR.len() - 1;
    let stride = width + BLUR.len();
    let first = reach * stride + reach;
    let mut cores = vec![0.0; chances.len() / width * stride + 2 * first];
    for (row, cells) in cores[first..].chunks_mut(stride).zip(chances.chunks(width)) {
        row.iter_mut().zip(cells).for_each(|(core, cell)| *core = cell[1]);
    }
    for step in [1, stride] {
        let mut blurred = vec![0.0; cores.len()];
        for tap in 0..=2 * reach {
            let weight = BLUR[tap.abs_diff(reach)];
            let from = &cores[tap * step..];
            blurred[reach * step..].iter_mut().zip(from).for_each(|(sum, core)| *sum += weight * core);
        }
        cores = blurred;
    }
    for (row, cells) in cores[first..].chunks(stride).zip(chances.chunks_mut(width)) {
        row.iter().zip(cells).for_each(|(core, cell)| cell[1] = core.min(1.0));
    }
}

/// For each cell, one that leads to its blob's peak.
fn flood(chances: &[[f32; OUTPUTS]], width: usize, order: &[usize]) -> Vec<usize> {
    let mut peaks = vec![NONE; chances.len()];
    let core = |cell: usize| chances[cell][1];
    for &cell in order {
        let x = cell % width;
        let beside = [
            (x > 0, cell.wrapping_sub(1)),
            (x + 1 < width, cell + 1),
            (true, cell.wrapping_sub(width)),
            (true, cell + width),
        ];
        let flooded =
            beside.map(|(exists, other)| (exists && *peaks.get(other).unwrap_or(&NONE) != NONE).then_some(other));
        let uphill = flooded.into_iter().flatten().max_by(|&a, &b| core(a).total_cmp(&core(b)));
        peaks[cell] = uphill.unwrap_or(cell);
        for other in flooded.into_iter().flatten() {
            let a = root(&mut peaks, cell);
            let b = root(&mut peaks, other);
            let (lower, higher) = if core(a) < core(b) { (a, b) } else { (b, a) };
            if core(lower) - core(cell) < VALLEY {
                peaks[lower] = higher;
            }
        }
    }
    peaks
}

fn root(peaks: &mut [usize], mut cell: usize) -> usize {
    while peaks[cell] != cell {
        peaks[cell] = peaks[peaks[cell]];
        cell = peaks[cell];
    }
    cell
}

/// `blob` is pairs of its peak and a cell.
fn describe(chances: &[[f32; OUTPUTS]], width: usize, size: [usize; 2], blob: &[[usize; 2]]) -> Option<Detection> {
    let [sure, peak] = chances[blob[0][0]];
    let inside = || blob.iter().map(|&[_, cell]| cell).filter(|&cell| chances[cell][0] >= OUTLINE * sure);
    let place = |cell: usize| [cell % width, cell / width];
    let least = [0, 1].map(|i| inside().map(|cell| place(cell)[i] * CELL).min().unwrap_or(0));
    let end = [0, 1].map(|i| inside().map(|cell| (place(cell)[i] + 1) * CELL).max().unwrap_or(0).min(size[i]));

    // A rock need not cover the middle of its bounds, so the box is centred on the nearest part of its core.
    let middle = [0, 1].map(|i| (least[i] + end[i]) / 2);
    let centre_of = |cell: usize| [0, 1].map(|i| (place(cell)[i] * CELL + CELL / 2).min(size[i] - 1));
    let is_core = |cell: &usize| chances[*cell][1] >= AIM * peak;
    let away = |cell: &usize| (0..2).map(|i| centre_of(*cell)[i].abs_diff(middle[i]).pow(2)).sum::<usize>();
    let nearest = inside().filter(is_core).min_by_key(away)?;
    let aim = if away(&nearest) <= CELL * CELL / 2 { middle } else { centre_of(nearest) };
    let half = [0, 1].map(|i| (aim[i] - least[i]).min(end[i] - aim[i]));

    let corner = [aim[0] - half[0], aim[1] - half[1]];
    let size = half.map(|pixels| 2 * pixels);
    (half[0] > 0 && half[1] > 0).then_some(Detection { corner, size, score: peak, bounds: [least, end] })
}
