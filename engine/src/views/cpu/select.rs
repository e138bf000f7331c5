//! The CPU's `select` stage, which chooses the corners that visual odometry uses as features. To spread them out, the
//! image is divided into 32 x 32 pixel *cells*, and every cell's best corner is taken before any cell's second best,
//! and so on. Within a rank, the stronger corner wins, and then the earlier cell. Features are output in cell order.

use std::hint::select_unpredictable;

use fearless_simd::{prelude::*, u32x16};
use viewcast_shaders::{
    constants::{CELL, CELL_DEPTH},
    layouts::{Feature, Params},
};

use super::{fast::Sink, image::PaddedImage};

const SIDE: usize = CELL as usize;
const DEPTH: usize = CELL_DEPTH as usize;

/// A cell's best keys, padded with 0 to a whole vector. A key is excess << 10 | (31 - y) << 5 | (31 - x).
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Ranking([u32; 16]);

/// The best corners of each cell of the image.
pub(super) struct Selection {
    across: usize,
    cells: Vec<Ranking>,
    /// The corners that were found: x, y, and a bit for each corner from there on.
    found: Vec<(u32, u32, u64)>,
}

impl Sink for Selection {
    #[inline(always)]
    fn take(&mut self, x: usize, y: usize, corners: u64) {
        // Whether a vector has a corner is too random for a branch.
        self.found.push((x as u32, y as u32, corners));
        self.found.truncate(self.found.len() - usize::from(corners == 0));
    }
}

impl Ranking {
    fn len(&self) -> usize {
        self.0[..DEPTH].iter().filter(|&&key| key != 0).count()
    }
}

impl Selection {
    pub fn new(params: &Params) -> Self {
        let [across, down] = params.cells.map(|cells| cells as usize);
        Self { across, cells: vec![Ranking::default(); across * down], found: Vec::new() }
    }

    /// Sorts the corners that were found into their cells, and forgets them. It takes no branch on where they lie.
    #[inline(always)]
    pub fn rank<S: Simd>(&mut self, simd: S, scores: &PaddedImage) {
        self.cells.fill(Ranking::default());

        let mut index = 0;
        let mut taken = 0;
        while let Some(&(first, y, corners)) = self.found.get(index) {
            let rest = corners & !taken;
            let x = (first + rest.trailing_zeros()) as usize;
            let y = y as usize;
            let is_last = rest & (rest - 1) == 0;
            taken = select_unpredictable(is_last, 0, rest ^ (rest - 1));
            index += usize::from(is_last);

            let score = scores.bytes[scores.at(x, y)];
            let key = u32::from(score) << 10 | ((31 - y % SIDE) << 5 | (31 - x % SIDE)) as u32;
            let Ranking(best) = &mut self.cells[y / SIDE * self.across + x / SIDE];
            // To insert the key, each entry becomes the median of itself, the entry before it and the key.
            let old = u32x16::from_slice(simd, best);
            old.max(old.shift_elements_right::<1>(u32::MAX).min(key)).store_slice(best);
        }
        self.found.clear();
    }

    /// Returns the number of ranks that are taken whole, and how many corners of each score are taken from the next
    /// rank.
    fn cutoff(&self, max_features: u32) -> (usize, [u32; 256]) {
        let mut in_rank = [0u32; DEPTH];
        for Ranking(keys) in &self.cells {
            in_rank.iter_mut().zip(keys).for_each(|(count, &key)| *count += u32::from(key != 0));
        }

        let mut whole_ranks = 0;
        let mut remaining = max_features;
        let mut quota = [0; 256];
        while whole_ranks < DEPTH && in_rank[whole_ranks] <= remaining {
            remaining -= in_rank[whole_ranks];
            whole_ranks += 1;
        }

        if whole_ranks < DEPTH {
            self.cells.iter().for_each(|Ranking(keys)| quota[keys[whole_ranks] as usize >> 10] += 1);
            for count in quota.iter_mut().rev() {
                *count = remaining.min(*count);
                remaining -= *count;
            }
        }
        (whole_ranks, quota)
    }

    /// The chosen features, without their descriptors.
    #[inline(always)]
    pub fn features(&self, params: &Params, scores: &PaddedImage, features: &mut Vec<Feature>) {
        let (whole_ranks, mut quota) = self.cutoff(params.max_features);
        features.clear();
        for (row, cells) in self.cells.chunks(self.across).enumerate() {
            for (column, ranking) in cells.iter().enumerate() {
                let quota = &mut quota[ranking.0[whole_ranks] as usize >> 10];
                let one_more = u32::from(*quota > 0);
                *quota -= one_more;
                for key in &ranking.0[..ranking.len().min(whole_ranks + one_more as usize)] {
                    let x = column * SIDE + 31 - (key & 31) as usize;
                    let y = row * SIDE + 31 - (key >> 5 & 31) as usize;
                    features.push(Feature {
                        descriptor: [0; 8],
                        position: centroid(scores, x, y),
                        pixel: (x | y << 16) as u32,
                        strength: (key >> 10) + params.threshold - 1,
                    });
                }
            }
        }
    }
}

/// The centre of mass of the scores around a corner, to a sixteenth of a pixel.
#[inline(always)]
fn centroid(scores: &PaddedImage, x: usize, y: usize) -> [f32; 2] {
    let three = |y: usize| &scores.bytes[scores.at(x - 1, y)..][..3];
    let [above, beside, below] =
        [three(y - 1), three(y), three(y + 1)].map(|row| [row[0], row[1], row[2]].map(i32::from));
    let columns = [0, 1, 2].map(|i| above[i] + beside[i] + below[i]);
    let weight: i32 = columns.iter().sum();
    let moments = [columns[2] - columns[0], below.iter().sum::<i32>() - above.iter().sum::<i32>()];
    [0, 1].map(|i| (16 * [x, y][i] as i32 + (32 * moments[i] + 33 * weight) / (2 * weight) - 16) as f32 / 16.0)
}
