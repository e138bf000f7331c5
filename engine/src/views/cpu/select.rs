//! Chooses a view's features: every cell's best corner before any cell's second, and so on; within a rank the
//! stronger, then the earlier cell. They come out in cell order.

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

pub(super) struct Selection {
    across: usize,
    /// Each cell's best keys, padded with 0. A key is excess << 10 | (31 - y) << 5 | (31 - x).
    cells: Vec<[u32; DEPTH]>,
}

impl Sink for Selection {
    const KEEPS_SCORES: bool = true;

    #[inline(always)]
    fn take(&mut self, x: usize, y: usize, corners: u64, scores: &[u8]) {
        for x in set_bits(corners).map(|i| x + i) {
            let key = u32::from(scores[x]) << 10 | ((31 - y % SIDE) << 5 | (31 - x % SIDE)) as u32;
            let best = &mut self.cells[y / SIDE * self.across + x / SIDE];
            // An insertion with no branch: each place takes the middle of itself, the one before it and the key.
            let old = *best;
            best[0] = old[0].max(key);
            for rank in 1..DEPTH {
                best[rank] = old[rank].max(old[rank - 1].min(key));
            }
        }
    }
}

impl Selection {
    pub fn new(params: &Params) -> Self {
        Self { across: params.cells[0] as usize, cells: vec![[0; DEPTH]; (params.cells[0] * params.cells[1]) as usize] }
    }

    pub fn clear(&mut self) {
        self.cells.fill([0; DEPTH]);
    }

    /// Each corner's cell, key and place in the order of preference.
    fn corners(&self) -> impl Iterator<Item = (usize, u32, usize)> {
        self.cells.iter().enumerate().flat_map(|(cell, keys)| {
            let ranked = keys.iter().take_while(|&&key| key != 0).enumerate();
            ranked.map(move |(rank, &key)| (cell, key, 256 * rank + 255 - (key >> 10) as usize))
        })
    }

    /// The chosen features, without their descriptors.
    pub fn features(&self, params: &Params, scores: &Canvas) -> Vec<Feature> {
        let mut room = [0u32; 256 * DEPTH];
        self.corners().for_each(|(_, _, bin)| room[bin] += 1);
        let mut left = params.max_features;
        for count in &mut room {
            *count = left.min(*count);
            left -= *count;
        }
        let mut features = Vec::with_capacity((params.max_features - left) as usize);
        self.corners().for_each(|(cell, key, bin)| {
            if room[bin] > 0 {
                room[bin] -= 1;
                let x = cell % self.across * SIDE + 31 - (key & 31) as usize;
                let y = cell / self.across * SIDE + 31 - (key >> 5 & 31) as usize;
                features.push(Feature {
                    descriptor: [0; 8],
                    position: centroid(scores, x, y),
                    pixel: (x | y << 16) as u32,
                    strength: (key >> 10) + params.threshold - 1,
                });
            }
        });
        features
    }
}

/// The centre of mass of the scores round a corner, to a sixteenth of a pixel.
fn centroid(scores: &Canvas, x: usize, y: usize) -> [f32; 2] {
    let [above, beside, below] = [y - 1, y, y + 1].map(|y| [x - 1, x, x + 1].map(|x| i32::from(scores.row(y)[x])));
    let columns = [0, 1, 2].map(|i| above[i] + beside[i] + below[i]);
    let weight: i32 = columns.iter().sum();
    let moments = [columns[2] - columns[0], below.iter().sum::<i32>() - above.iter().sum::<i32>()];
    [0, 1].map(|i| (16 * [x, y][i] as i32 + (32 * moments[i] + 33 * weight) / (2 * weight) - 16) as f32 / 16.0)
}
