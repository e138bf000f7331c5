//! Matches binary descriptors by Hamming distance on CPUs without a 32-bit SIMD bit count. It works in 8-bit lanes, one
//! *digit* (a byte or a nibble) of the descriptor at a time. Distances saturate at 255.

use fearless_simd::{prelude::*, u8x16};
use viewcast_shaders::{constants::MAX_DISTANCE, layouts::Feature};

use super::{
    super::fast::set_bits,
    boxes::GridBox,
    set::{FeatureSet, Layout, next_block},
};
use crate::simd::{load, store};

/// The Hamming distance between each two nibbles, row by row. The padding lets a row be loaded from any byte offset.
static NIBBLE_DISTANCES: [u8; 256 + 16] = {
    let mut table = [0; 256 + 16];
    let mut index = 0;
    while index < 256 {
        table[index] = ((index / 16) ^ (index % 16)).count_ones() as u8;
        index += 1;
    }
    table
};

/// The buffers that the search reuses from pair to pair.
#[derive(Default)]
pub(super) struct Search {
    /// The distances from the current feature to each lane of the second view.
    distances: Vec<u8>,
    /// For each lane, the minimum distance so far.
    min_distances: Vec<u8>,
    /// A feature and a lane that were each other's nearest when they were found, with their distance.
    candidates: Vec<(u16, usize, u8)>,
}

/// One feature of the first view.
struct Query {
    /// The descriptor's bytes or, in the nibble layout, the offset of each nibble's row in `NIBBLE_DISTANCES`.
    digits: [u8; 64],
    area: GridBox,
}

impl Search {
    #[inline(always)]
    pub fn run<S: Simd>(
        &mut self,
        simd: S,
        from: &[Feature],
        boxes: &[GridBox],
        to: &FeatureSet,
        mutual: &mut Vec<[u16; 2]>,
    ) {
        self.candidates.clear();
        for buffer in [&mut self.distances, &mut self.min_distances] {
            buffer.clear();
            buffer.resize(to.order.len(), u8::MAX);
        }

        for (index, (feature, &area)) in from.iter().zip(boxes).enumerate() {
            let blocks = to.blocks_in(simd, area);
            if blocks == 0 {
                continue;
            }

            let mut query = Query { digits: [0; 64], area };
            for (i, &byte) in bytemuck::cast_ref::<_, [u8; 32]>(&feature.descriptor).iter().enumerate() {
                (query.digits[i], query.digits[32 + i]) =
                    if Layout::of(simd) == Layout::Nibbles { (byte << 4, byte & 0xf0) } else { (byte, 0) };
            }

            let mut nearest = S::u8s::splat(simd, u8::MAX);
            let mut remaining = blocks;
            while remaining != 0 {
                nearest = nearest.min(match remaining.count_ones() {
                    1 => self.measure::<S, 1>(simd, &query, to, &mut remaining),
                    2 => self.measure::<S, 2>(simd, &query, to, &mut remaining),
                    3 => self.measure::<S, 3>(simd, &query, to, &mut remaining),
                    4 | 7 | 8 => self.measure::<S, 4>(simd, &query, to, &mut remaining),
                    5 => self.measure::<S, 5>(simd, &query, to, &mut remaining),
                    _ => self.measure::<S, 6>(simd, &query, to, &mut remaining),
                });
            }
            self.record(simd, index as u16, nearest.reduce_min(), blocks, &to.order);
        }

        let kept = self.candidates.iter().filter(|&&(_, lane, distance)| self.min_distances[lane] == distance);
        mutual.extend(kept.map(|&(first, lane, _)| [first, to.order[lane]]));
    }

    /// Measures the next `N` blocks together, so that each digit is prepared once. Returns each lane's minimum
    /// distance.
    #[inline(always)]
    fn measure<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        query: &Query,
        to: &FeatureSet,
        remaining: &mut u128,
    ) -> S::u8s {
        let layout = Layout::of(simd);
        let [first_x, first_y, last_x, last_y] = query.area;
        let (lanes, vectors) = layout.shape::<S>();
        let mut block_indices = [0; N];
        let mut blocks = [&[][..]; N];
        let mut sums = [S::u8s::splat(simd, 0); N];
        for (block_index, block) in block_indices.iter_mut().zip(&mut blocks) {
            *block_index = next_block(remaining);
            *block = to.block(simd, *block_index);
        }

        for (index_in_block, &digit) in query.digits[..vectors].iter().enumerate() {
            let table = S::u8s::block_splat(load::<S, u8x16<S>>(simd, &NIBBLE_DISTANCES, digit.into()));
            for (sum, block) in sums.iter_mut().zip(blocks) {
                let others: S::u8s = load(simd, block, index_in_block * lanes);
                *sum = sum.saturating_add(match layout {
                    Layout::Nibbles => table.swizzle_dyn_within_blocks(others),
                    _ => (others ^ digit).count_ones(),
                });
            }
        }

        let none = S::u8s::splat(simd, u8::MAX);
        let mut nearest = none;
        for ((sum, block), block_index) in sums.into_iter().zip(blocks).zip(block_indices) {
            let x: S::u8s = load(simd, block, vectors * lanes);
            let y: S::u8s = load(simd, block, (vectors + 1) * lanes);
            let distances =
                (x.max(first_x).min(last_x).simd_eq(x) & y.max(first_y).min(last_y).simd_eq(y)).select(sum, none);
            nearest = nearest.min(distances);
            store(distances, &mut self.distances, block_index * lanes);
        }
        nearest
    }

    /// Records one feature's distances, of which `nearest` is the minimum.
    #[inline(always)]
    fn record<S: Simd>(&mut self, simd: S, feature: u16, nearest: u8, mut blocks: u128, order: &[u16]) {
        // A feature with nothing close enough can neither match nor displace another's match.
        if u32::from(nearest) > MAX_DISTANCE {
            return;
        }

        let mut partner = u16::MAX;
        let mut lane = 0;
        let mut previous_min = 0;
        while blocks != 0 {
            let at = next_block(&mut blocks) * S::u8s::LEN;
            let distances: S::u8s = load(simd, &self.distances, at);
            for tied in set_bits(distances.simd_eq(nearest).to_bitmask()).map(|i| at + i) {
                if order[tied] < partner {
                    partner = order[tied];
                    lane = tied;
                    previous_min = self.min_distances[tied];
                }
            }
            store(distances.min(load::<S, S::u8s>(simd, &self.min_distances, at)), &mut self.min_distances, at);
        }

        if nearest < previous_min {
            self.candidates.push((feature, lane, nearest));
        }
    }
}
