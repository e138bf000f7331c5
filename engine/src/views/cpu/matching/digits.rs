//! Matches binary descriptors by Hamming distance on CPUs without a 32-bit SIMD bit count. It works in 8-bit lanes, on
//! two of the first view's features at a time: neighbours in the list lie close together, so they search the same blocks.

use fearless_simd::prelude::*;
use viewcast_shaders::{constants::MAX_DISTANCE, layouts::Feature};

use super::{
    super::fast::set_bits,
    boxes::{EMPTY_BOX, GridBox},
    distances::Queries,
    set::{FeatureSet, Layout, next_block},
};
use crate::simd::{load, store};

/// The buffers that the search reuses from pair to pair.
#[derive(Default)]
pub(super) struct Search {
    /// The distances from each of the two current features to each lane of the second view.
    distances: [Vec<u8>; 2],
    /// For each lane, the minimum distance so far.
    min_distances: Vec<u8>,
    /// A feature and a lane that were each other's nearest when they were found, with their distance.
    candidates: Vec<(u16, usize, u8)>,
}

/// The search for two features.
struct Lookup<S: Simd> {
    queries: Queries,
    areas: [GridBox; 2],
    /// A bit for each block that is still to be measured.
    remaining: u128,
    /// Each lane's minimum distance from each feature, over the blocks that have been measured.
    nearest: [S::u8s; 2],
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
        for buffer in self.distances.iter_mut().chain([&mut self.min_distances]) {
            buffer.clear();
            buffer.resize(to.order.len(), u8::MAX);
        }

        for (first, (features, areas)) in (0..).step_by(2).zip(from.chunks(2).zip(boxes.chunks(2))) {
            let areas = [areas[0], areas.get(1).copied().unwrap_or(EMPTY_BOX)];
            let blocks = [to.blocks_in(simd, areas[0]), to.blocks_in(simd, areas[1])];
            if blocks == [0; 2] {
                continue;
            }

            let mut lookup = Lookup::<S> {
                queries: Queries::new(simd, [&features[0].descriptor, &features[features.len() - 1].descriptor]),
                areas,
                remaining: blocks[0] | blocks[1],
                nearest: [S::u8s::splat(simd, u8::MAX); 2],
            };
            while lookup.remaining != 0 {
                match lookup.remaining.count_ones() {
                    1 => self.measure::<S, 1>(simd, &mut lookup, to),
                    2 => self.measure::<S, 2>(simd, &mut lookup, to),
                    3 | 6 => self.measure::<S, 3>(simd, &mut lookup, to),
                    5 | 10 => self.measure::<S, 5>(simd, &mut lookup, to),
                    _ => self.measure::<S, 4>(simd, &mut lookup, to),
                }
            }
            self.record::<S, 0>(simd, first, lookup.nearest[0].reduce_min(), blocks[0], &to.order);
            self.record::<S, 1>(simd, first + 1, lookup.nearest[1].reduce_min(), blocks[1], &to.order);
        }

        let kept = self.candidates.iter().filter(|&&(_, lane, distance)| self.min_distances[lane] == distance);
        mutual.extend(kept.map(|&(first, lane, _)| [first, to.order[lane]]));
    }

    /// Measures the next `N` blocks together, so that each of the queries' digits is prepared once.
    #[inline(always)]
    fn measure<S: Simd, const N: usize>(&mut self, simd: S, lookup: &mut Lookup<S>, to: &FeatureSet) {
        let (lanes, vectors) = Layout::of(simd).shape::<S>();
        let mut block_indices = [0; N];
        let mut blocks = [&[][..]; N];
        for (block_index, block) in block_indices.iter_mut().zip(&mut blocks) {
            *block_index = next_block(&mut lookup.remaining);
            *block = to.block(simd, *block_index);
        }
        let sums = lookup.queries.distances(simd, blocks);

        let none = S::u8s::splat(simd, u8::MAX);
        for (query, [first_x, first_y, last_x, last_y]) in lookup.areas.into_iter().enumerate() {
            for index in 0..N {
                let x: S::u8s = load(simd, blocks[index], vectors * lanes);
                let y: S::u8s = load(simd, blocks[index], (vectors + 1) * lanes);
                let is_inside = x.max(first_x).min(last_x).simd_eq(x) & y.max(first_y).min(last_y).simd_eq(y);
                let distances = is_inside.select(sums[index][query], none);

                lookup.nearest[query] = lookup.nearest[query].min(distances);
                store(distances, &mut self.distances[query], block_indices[index] * lanes);
            }
        }
    }

    /// Records the distances of one of the two features, of which `nearest` is the minimum.
    #[inline(always)]
    fn record<S: Simd, const QUERY: usize>(
        &mut self,
        simd: S,
        feature: u16,
        nearest: u8,
        mut blocks: u128,
        order: &[u16],
    ) {
        // A feature with nothing close enough can neither match nor displace another's match.
        if u32::from(nearest) > MAX_DISTANCE {
            return;
        }

        let mut partner = u16::MAX;
        let mut lane = 0;
        let mut previous_min = 0;
        while blocks != 0 {
            let at = next_block(&mut blocks) * S::u8s::LEN;
            let distances: S::u8s = load(simd, &self.distances[QUERY], at);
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
