//! Arranges a view's features for fast descriptor matching on the CPU. Features that are close in the image are grouped
//! into *blocks*, and each block is transposed so that one SIMD lane holds one feature.

use fearless_simd::{Level, dispatch, prelude::*};
use viewcast_shaders::layouts::{Feature, Params};

use super::boxes::{GridBox, grid_scale};
use crate::simd::{MAX_VECTOR_BYTES, load};

/// How a block's descriptors lie across the lanes of its vectors.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    /// For CPUs that can count the bits of 32-bit lanes.
    Words,
    /// For CPUs that can count the bits of bytes.
    Bytes,
    /// For CPUs that can do neither. A table lookup then does the XOR and the count at once.
    Nibbles,
}

impl Layout {
    #[inline(always)]
    pub fn of<S: Simd>(simd: S) -> Self {
        match simd.level() {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            level if level.as_avx512().is_some() => Self::Words,
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            level if level.as_sse4_2().is_some() => Self::Nibbles,
            _ => Self::Bytes,
        }
    }

    /// Returns the number of features in a block, and the number of vectors that hold their descriptors.
    #[inline(always)]
    pub fn shape<S: Simd>(self) -> (usize, usize) {
        match self {
            Self::Words => (S::u32s::LEN, 8),
            Self::Bytes => (S::u8s::LEN, 32),
            Self::Nibbles => (S::u8s::LEN, 64),
        }
    }
}

/// A view's features, laid out for matching at one SIMD level.
#[derive(Default)]
pub struct FeatureSet {
    pub(in crate::views::cpu) features: Vec<Feature>,
    /// The feature in each lane. A block's features lie close together in the image. The last feature is repeated to
    /// fill the last block.
    pub(super) order: Vec<u16>,
    /// For each block, its descriptors' vectors, then a vector of quantised x and one of quantised y. With `Words`,
    /// those two vectors hold `x | y << 16` and the feature's index.
    blocks: Vec<CacheLine>,
    /// The left edge of every block, then the top, the right and the bottom.
    bounds: [Vec<u8>; 4],
}

/// Keeps vectors within cache lines.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; MAX_VECTOR_BYTES]);

impl FeatureSet {
    /// The features, in the order in which they were given.
    pub fn all(&self) -> &[Feature] {
        &self.features
    }

    /// Replaces the set with these features, which must have their descriptors.
    pub fn fill(&mut self, level: Level, params: &Params, features: &[Feature]) {
        self.features.clear();
        self.features.extend_from_slice(features);
        dispatch!(level, simd => self.arrange(simd, grid_scale(params)));
    }

    #[inline(always)]
    fn arrange<S: Simd>(&mut self, simd: S, scale: f32) {
        let layout = Layout::of(simd);
        let features = &self.features;
        let (lanes, vectors) = layout.shape::<S>();
        let count = features.len().div_ceil(lanes);
        let quantised = |index: u16| features[usize::from(index)].position.map(|pixel| (pixel * scale) as u8);

        // Sort by x into strips, then each strip by y, so that the blocks are roughly square.
        self.order.clear();
        self.order.extend(0..features.len() as u16);
        sort_by_byte(&mut self.order, |index| quantised(index)[0]);
        for column in self.order.chunks_mut(lanes * count.isqrt().max(1)) {
            sort_by_byte(column, |index| quantised(index)[1]);
        }
        self.order.resize(count * lanes, self.order.last().copied().unwrap_or(0));

        let size = (vectors + 2) * S::u8s::LEN;
        self.blocks.resize((count * size).div_ceil(MAX_VECTOR_BYTES), CacheLine([0; MAX_VECTOR_BYTES]));
        self.bounds.iter_mut().for_each(|edges| edges.resize(count.next_multiple_of(MAX_VECTOR_BYTES), 0));
        let blocks = bytemuck::cast_slice_mut::<_, u8>(&mut self.blocks).chunks_exact_mut(size);
        for (block_index, (block, members)) in blocks.zip(self.order.chunks_exact(lanes)).enumerate() {
            let mut bounds = [u8::MAX, u8::MAX, 0, 0];
            for (lane, &index) in members.iter().enumerate() {
                let [x, y] = quantised(index);
                let descriptor = &features[usize::from(index)].descriptor;
                bounds = [bounds[0].min(x), bounds[1].min(y), bounds[2].max(x), bounds[3].max(y)];
                if layout == Layout::Words {
                    let extra = [u32::from(x) | u32::from(y) << 16, index.into()];
                    for (vector, word) in descriptor.iter().chain(&extra).enumerate() {
                        block[4 * (vector * lanes + lane)..][..4].copy_from_slice(&word.to_le_bytes());
                    }
                } else {
                    for (vector, &byte) in bytemuck::cast_ref::<_, [u8; 32]>(descriptor).iter().enumerate() {
                        block[vector * lanes + lane] = byte;
                    }
                    block[vectors * lanes + lane] = x;
                    block[(vectors + 1) * lanes + lane] = y;
                }
            }

            if layout == Layout::Nibbles {
                let (low, high) = block.split_at_mut(32 * lanes);
                low.iter_mut().zip(high).for_each(|(low, high)| (*low, *high) = (*low & 15, *low >> 4));
            }
            self.bounds.iter_mut().zip(bounds).for_each(|(edges, edge)| edges[block_index] = edge);
        }
    }

    #[inline(always)]
    pub(super) fn block<S: Simd>(&self, simd: S, block_index: usize) -> &[u8] {
        let size = (Layout::of(simd).shape::<S>().1 + 2) * S::u8s::LEN;
        &bytemuck::cast_slice(&self.blocks)[block_index * size..][..size]
    }

    /// A bit for each block that a box overlaps.
    #[inline(always)]
    pub(super) fn blocks_in<S: Simd>(&self, simd: S, [left, top, right, bottom]: GridBox) -> u128 {
        let count = self.order.len() / Layout::of(simd).shape::<S>().0;
        let mut found = 0;
        for first in (0..count).step_by(S::u8s::LEN) {
            let edge = |side: usize| load::<S, S::u8s>(simd, &self.bounds[side], first);
            let overlaps =
                edge(0).simd_le(right) & edge(1).simd_le(bottom) & edge(2).simd_ge(left) & edge(3).simd_ge(top);
            found |= u128::from(overlaps.to_bitmask() & u64::MAX >> 64usize.saturating_sub(count - first)) << first;
        }
        found
    }
}

/// Takes the lowest set bit from `blocks`.
#[inline(always)]
pub(super) fn next_block(blocks: &mut u128) -> usize {
    const { assert!(viewcast_shaders::constants::MAX_FEATURES <= 16 * u128::BITS) };
    let lowest = blocks.trailing_zeros() as usize;
    *blocks &= blocks.wrapping_sub(1);
    lowest
}

/// A counting sort.
#[inline(always)]
fn sort_by_byte(indices: &mut [u16], key: impl Fn(u16) -> u8) {
    let mut starts = [0u16; 256];
    let mut keyed = [(0, 0); viewcast_shaders::constants::MAX_FEATURES as usize];
    for (keyed, &index) in keyed.iter_mut().zip(&*indices) {
        *keyed = (key(index), index);
        starts[usize::from(keyed.0)] += 1;
    }
    starts.iter_mut().fold(0, |before, start| before + std::mem::replace(start, before));
    for &(key, index) in &keyed[..indices.len()] {
        indices[usize::from(starts[usize::from(key)])] = index;
        starts[usize::from(key)] += 1;
    }
}
