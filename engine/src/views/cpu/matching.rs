//! Two-way Hamming matching. The second view's descriptors lie across the lanes, so a vector holds as many distances
//! as it has bytes, and one pass over them serves both directions.

use fearless_simd::{Level, dispatch, prelude::*, u8x16};
use viewcast_shaders::{constants::MAX_DISTANCE, layouts::Feature};

use crate::simd::{load, store};

/// Vectors of the second view, and features of the first, whose sums are held in registers together.
const VECTORS: usize = 4;
const QUERIES: usize = 2;

/// The bits by which each two nibbles differ.
const NIBBLE_DISTANCES: [[u8; 16]; 16] = {
    let mut table = [[0; 16]; 16];
    let mut index = 0;
    while index < 256 {
        table[index / 16][index % 16] = ((index / 16) ^ (index % 16)).count_ones() as u8;
        index += 1;
    }
    table
};

/// A view's features, laid out for matching at one SIMD level.
#[derive(Default)]
pub struct FeatureSet {
    pub(super) features: Vec<Feature>,
    /// Blocks of features; in a block, each digit of all its features together. The last feature fills the last block.
    transposed: Vec<u8>,
}

/// A descriptor's digits are its bytes where the CPU can count a vector's bits. Elsewhere they are nibbles, since a
/// table lookup then does the XOR and the count at once.
#[inline(always)]
fn uses_nibbles<S: Simd>(simd: S) -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return simd.level().as_sse4_2().is_some() && simd.level().as_avx512().is_none();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    return (simd, false).1;
}

#[inline(always)]
fn digit_count<S: Simd>(simd: S) -> usize {
    if uses_nibbles(simd) { 64 } else { 32 }
}

#[inline(always)]
fn digits<S: Simd>(simd: S, feature: &Feature) -> [u8; 64] {
    let bytes: [u8; 32] = bytemuck::cast(feature.descriptor);
    let mut digits = [0; 64];
    for (i, byte) in bytes.into_iter().enumerate() {
        (digits[i], digits[32 + i]) = if uses_nibbles(simd) { (byte & 15, byte >> 4) } else { (byte, 0) };
    }
    digits
}

impl FeatureSet {
    /// Takes described features.
    pub fn new(level: Level, features: Vec<Feature>) -> Self {
        Self { transposed: dispatch!(level, simd => transpose(simd, &features)), features }
    }
}

#[inline(always)]
fn transpose<S: Simd>(simd: S, features: &[Feature]) -> Vec<u8> {
    let (block, count) = (VECTORS * S::u8s::LEN, digit_count(simd));
    let mut transposed = vec![0; features.len().next_multiple_of(block) * count];
    for (index, out) in transposed.chunks_exact_mut(block * count).enumerate() {
        for lane in 0..block {
            let digits = digits(simd, &features[(index * block + lane).min(features.len() - 1)]);
            for place in 0..count {
                out[place * block + lane] = digits[place];
            }
        }
    }
    transposed
}

#[derive(Default)]
pub(super) struct Matcher {
    /// From the features in hand to each of the second view's. Distances stop at 255.
    distances: [Vec<u8>; QUERIES],
    /// For each of the second view's features, the least distance so far.
    least: Vec<u8>,
    /// Pairs that were each other's nearest when they were found, with their distance.
    candidates: Vec<([usize; 2], u8)>,
}

impl Matcher {
    /// The features that are each other's nearest, in the first view's order. A tie goes to the earlier feature.
    pub fn mutual(&mut self, level: Level, from: &FeatureSet, to: &FeatureSet) -> impl Iterator<Item = [usize; 2]> {
        self.candidates.clear();
        dispatch!(level, simd => self.search(simd, &from.features, &to.transposed));
        self.candidates.iter().filter(|(pair, distance)| self.least[pair[1]] == *distance).map(|&(pair, _)| pair)
    }

    #[inline(always)]
    fn search<S: Simd>(&mut self, simd: S, features: &[Feature], transposed: &[u8]) {
        let (block, count) = (VECTORS * S::u8s::LEN, digit_count(simd));
        for buffer in self.distances.iter_mut().chain([&mut self.least]) {
            buffer.clear();
            buffer.resize(transposed.len() / count, u8::MAX);
        }
        for first in (0..features.len()).step_by(QUERIES) {
            let mut queries = [[0; 64]; QUERIES];
            for (offset, query) in queries.iter_mut().enumerate() {
                *query = digits(simd, &features[(first + offset).min(features.len() - 1)]);
            }
            let mut nearest = [S::u8s::splat(simd, u8::MAX); QUERIES];
            for (index, others) in transposed.chunks_exact(block * count).enumerate() {
                let sums = block_distances(simd, &queries, others);
                for query in 0..QUERIES {
                    for (vector, sum) in sums[query].into_iter().enumerate() {
                        nearest[query] = nearest[query].min(sum);
                        store(sum, &mut self.distances[query], index * block + vector * S::u8s::LEN);
                    }
                }
            }
            for (query, nearest) in nearest.iter().enumerate().take(features.len() - first) {
                self.note(simd, first + query, query, nearest.reduce_min());
            }
        }
    }

    /// Takes in one feature's distances, of which `nearest` is the least.
    #[inline(always)]
    fn note<S: Simd>(&mut self, simd: S, feature: usize, query: usize, nearest: u8) {
        // With nothing in reach, it can neither match nor take another's partner.
        if u32::from(nearest) > MAX_DISTANCE {
            return;
        }
        let (mut partner, mut rival) = (0, 0);
        for at in (0..self.least.len()).step_by(S::u8s::LEN).rev() {
            let distances: S::u8s = load(simd, &self.distances[query], at);
            let equal = distances.simd_eq(nearest).to_bitmask();
            if equal != 0 {
                partner = at + equal.trailing_zeros() as usize;
                rival = self.least[partner];
            }
            store(distances.min(load::<S, S::u8s>(simd, &self.least, at)), &mut self.least, at);
        }
        if nearest < rival {
            self.candidates.push(([feature, partner], nearest));
        }
    }
}

#[inline(always)]
fn block_distances<S: Simd>(simd: S, queries: &[[u8; 64]; QUERIES], block: &[u8]) -> [[S::u8s; VECTORS]; QUERIES] {
    let mut sums = [[S::u8s::splat(simd, 0); VECTORS]; QUERIES];
    for (place, others) in block.chunks_exact(VECTORS * S::u8s::LEN).take(digit_count(simd)).enumerate() {
        for (query, sums) in queries.iter().zip(&mut sums) {
            let table = S::u8s::block_splat(u8x16::from_slice(simd, &NIBBLE_DISTANCES[usize::from(query[place] & 15)]));
            for (vector, sum) in sums.iter_mut().enumerate() {
                let others: S::u8s = load(simd, others, vector * S::u8s::LEN);
                *sum = sum.saturating_add(match uses_nibbles(simd) {
                    true => table.swizzle_dyn_within_blocks(others),
                    false => (others ^ query[place]).count_ones(),
                });
            }
        }
    }
    sums
}
