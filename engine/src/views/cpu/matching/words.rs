//! Matches binary descriptors by Hamming distance on CPUs with a 32-bit SIMD bit count (AVX-512). Each lane packs a
//! distance above a feature index, so one minimum finds both.

use fearless_simd::prelude::*;
use viewcast_shaders::{constants::MAX_DISTANCE, layouts::Feature};

use super::{
    boxes::GridBox,
    set::{FeatureSet, next_block},
};
use crate::simd::{load, store};

/// The buffers that the search reuses from pair to pair.
#[derive(Default)]
pub(super) struct Search {
    /// The best match so far, as `distance << 16 | feature`: for each feature of the first view, and (in `backward`)
    /// for each lane of the second.
    forward: Vec<u32>,
    backward: Vec<u32>,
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
        let none = S::u32s::splat(simd, u32::MAX);
        self.forward.resize(from.len(), 0);
        self.backward.clear();
        self.backward.resize(to.order.len(), u32::MAX);
        for (index, ((feature, &area), forward)) in from.iter().zip(boxes).zip(&mut self.forward).enumerate() {
            let mut blocks = to.blocks_in(simd, area);
            let mut nearest = none;
            let corner = |at: usize| S::u32s::splat(simd, u32::from(area[at]) | u32::from(area[at + 1]) << 16);
            let first: S::u16s = corner(0).bitcast();
            let last: S::u16s = corner(2).bitcast();
            while blocks != 0 {
                let block_index = next_block(&mut blocks);
                let block = to.block(simd, block_index);
                let vector = |row: usize| load::<S, S::u8s>(simd, block, row * S::u8s::LEN).bitcast::<S::u32s>();

                let mut distances = S::u32s::splat(simd, 0);
                for (row, &word) in feature.descriptor.iter().enumerate() {
                    distances += (vector(row) ^ word).count_ones();
                }

                let positions: S::u16s = vector(8).bitcast();
                let is_inside = positions.max(first).min(last).bitcast::<S::u32s>().simd_eq(vector(8));
                let keys = is_inside.select(distances << 16, none);
                let at = block_index * S::u32s::LEN;
                nearest = nearest.min(keys | vector(9));
                store((keys | index as u32).min(load::<S, S::u32s>(simd, &self.backward, at)), &mut self.backward, at);
            }
            *forward = nearest.reduce_min();
        }

        // Mark each first-view feature whose match is mutual. Reading the marks then yields the matches in the first
        // view's order.
        const MARK: u32 = 0xffff << 16;
        for (&key, &second) in self.backward.iter().zip(&to.order) {
            if let Some(forward) = self.forward.get_mut(key as usize & 0xffff) {
                let is_mutual = (key >> 16 <= MAX_DISTANCE) & (*forward == key & MARK | u32::from(second));
                *forward |= MARK * u32::from(is_mutual);
            }
        }

        let marked = (0..).zip(&self.forward).filter(|&(_, &key)| (MARK..u32::MAX).contains(&key));
        mutual.extend(marked.map(|(first, &key)| [first, key as u16]));
    }
}
