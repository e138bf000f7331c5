//! Chooses a view's features: every cell's best corner before any cell's second, and so on; within a rank the
//! stronger, then the earlier cell. They come out in cell order.

use fearless_simd::{prelude::*, u32x16};
use viewcast_shaders::{
    constants::{CELL, CELL_DEPTH},
    layouts::{Feature, Params},
};

use super::{
    canvas::Canvas,
    fast::{Sink, set_bits},
};

const SIDE: usize = CELL as usize;
const DEPTH: usize = CELL_DEPTH as usize;

/// A cell's best keys, padded with 0 to a whole vector. A key is excess << 10 | (31 - y) << 5 | (31 - x).
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Ranking([u32; 16]);

pub(super) struct Selection {
    across: usize,
    cells: Vec<Ranking>,
}

impl Sink for Selection {
    #[inline(always)]
    fn take<S: Simd>(&mut self, simd: S, x: usize, y: usize, corners: u64, scores: &[u8]) {
        for (x, score) in set_bits(corners).map(|i| (x + i, scores[i])) {
            let key = u32::from(score) << 10 | ((31 - y % SIDE) << 5 | (31 - x % SIDE)) as u32;
            let Ranking(best) = &mut self.cells[y / SIDE * self.across + x / SIDE];
            // An insertion with no branch: each place takes the middle of itself, the one before it and the key.
            let old = u32x16::from_slice(simd, best);
            old.max(old.shift_elements_right::<1>(u32::MAX).min(key)).store_slice(best);
        }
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
        Self { across, cells: vec![Ranking::default(); across * down] }
    }

    pub fn clear(&mut self) {
        self.cells.fill(Ranking::default());
    }

    /// How many ranks are taken whole, and how many corners of each excess are taken from the next.
    fn cut(&self, most: u32) -> (usize, [u32; 256]) {
        let mut in_rank = [0u32; DEPTH];
        for Ranking(keys) in &self.cells {
            in_rank.iter_mut().zip(keys).for_each(|(count, &key)| *count += u32::from(key != 0));
        }
        let mut whole = 0;
        let mut left = most;
        let mut room = [0; 256];
        while whole < DEPTH && in_rank[whole] <= left {
            (whole, left) = (whole + 1, left - in_rank[whole]);
        }
        if whole < DEPTH {
            self.cells.iter().for_each(|Ranking(keys)| room[keys[whole] as usize >> 10] += 1);
            for count in room.iter_mut().rev() {
                *count = left.min(*count);
                left -= *count;
            }
        }
        (whole, room)
    }

    /// The chosen features, without their descriptors.
    #[inline(always)]
    pub fn features(&self, params: &Params, scores: &Canvas, features: &mut Vec<Feature>) {
        let (whole, mut room) = self.cut(params.max_features);
        features.clear();
        for (row, cells) in self.cells.chunks(self.across).enumerate() {
            for (column, ranking) in cells.iter().enumerate() {
                let room = &mut room[ranking.0[whole] as usize >> 10];
                let one_more = u32::from(*room > 0);
                *room -= one_more;
                for key in &ranking.0[..ranking.len().min(whole + one_more as usize)] {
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

/// The centre of mass of the scores round a corner, to a sixteenth of a pixel.
#[inline(always)]
fn centroid(scores: &Canvas, x: usize, y: usize) -> [f32; 2] {
    let three = |y: usize| &scores.bytes[scores.at(x - 1, y)..][..3];
    let [above, beside, below] =
        [three(y - 1), three(y), three(y + 1)].map(|row| [row[0], row[1], row[2]].map(i32::from));
    let columns = [0, 1, 2].map(|i| above[i] + beside[i] + below[i]);
    let weight: i32 = columns.iter().sum();
    let moments = [columns[2] - columns[0], below.iter().sum::<i32>() - above.iter().sum::<i32>()];
    [0, 1].map(|i| (16 * [x, y][i] as i32 + (32 * moments[i] + 33 * weight) / (2 * weight) - 16) as f32 / 16.0)
}
