//! Computes the Hamming distances from two descriptors to blocks of others, in 8-bit lanes. It works through one *digit*
//! (a byte or a nibble) of the descriptors at a time. Distances saturate at 255.

use fearless_simd::{prelude::*, u8x16, u8x32};

use super::set::Layout;
use crate::simd::load;

/// A nibble's distance is at most 4, so the sum of this many still fits in a nibble.
const NIBBLES_PER_SUM: usize = 3;

/// Row `a | b << 4` holds the distance from each nibble to `a` in its low half, and to `b` in its high half.
static NIBBLE_DISTANCES: [[u8; 16]; 256] = {
    let mut table = [[0; 16]; 256];
    let mut index = 0;
    while index < 256 * 16 {
        let row = index / 16;
        let nibble = index % 16;
        table[row][nibble] = (((row % 16) ^ nibble).count_ones() | ((row / 16) ^ nibble).count_ones() << 4) as u8;
        index += 1;
    }
    table
};

/// Two descriptors, prepared for the level's layout.
pub(super) struct Queries {
    /// The first descriptor's bytes and then the second's or, in the nibble layout, the row of `NIBBLE_DISTANCES` for
    /// each low nibble and then for each high one.
    digits: [u8; 64],
}

impl Queries {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, [first, second]: [&[u32; 8]; 2]) -> Self {
        let first = u8x32::from_slice(simd, bytemuck::bytes_of(first));
        let second = u8x32::from_slice(simd, bytemuck::bytes_of(second));
        let digits = match Layout::of(simd) {
            Layout::Nibbles => (first & 15 | second << 4).combine(first >> 4 | second & 0xf0),
            _ => first.combine(second),
        };
        Self { digits: digits.to_array() }
    }

    /// For each block, its distances from the first descriptor and from the second.
    #[inline(always)]
    pub fn distances<S: Simd, const N: usize>(&self, simd: S, blocks: [&[u8]; N]) -> [[S::u8s; 2]; N] {
        match Layout::of(simd) {
            Layout::Nibbles => self.by_nibbles(simd, blocks),
            _ => self.by_bytes(simd, blocks),
        }
    }

    #[inline(always)]
    fn by_bytes<S: Simd, const N: usize>(&self, simd: S, blocks: [&[u8]; N]) -> [[S::u8s; 2]; N] {
        let mut sums = [[S::u8s::splat(simd, 0); 2]; N];
        for digit in 0..32 {
            for (sums, block) in sums.iter_mut().zip(blocks) {
                let others: S::u8s = load(simd, block, digit * S::u8s::LEN);
                for (query, sum) in sums.iter_mut().enumerate() {
                    *sum = sum.saturating_add((others ^ self.digits[32 * query + digit]).count_ones());
                }
            }
        }
        sums
    }

    /// One table lookup serves both descriptors, whose distances come in the two halves of a byte. Separating those
    /// would cost as much as the lookups, so the bytes are summed as they are and again shifted by a nibble. Both sums
    /// wrap around, and `separate` recovers the totals from them.
    #[inline(always)]
    fn by_nibbles<S: Simd, const N: usize>(&self, simd: S, blocks: [&[u8]; N]) -> [[S::u8s; 2]; N] {
        let mut sums = [[S::u8s::splat(simd, 0); 2]; N];
        let last = self.digits.len() - 1;
        for group in 0..last / NIBBLES_PER_SUM {
            let first = group * NIBBLES_PER_SUM;
            for ([whole, shifted], block) in sums.iter_mut().zip(blocks) {
                let mut both = self.look_up(simd, block, first);
                for digit in first + 1..first + NIBBLES_PER_SUM {
                    both += self.look_up(simd, block, digit);
                }
                *whole += both;
                *shifted += (both.bitcast::<S::u16s>() >> 4).bitcast::<S::u8s>();
            }
        }

        // Only the last nibble can take a total past 255.
        for (sums, block) in sums.iter_mut().zip(blocks) {
            let [first, second] = separate::<S>(*sums);
            let both = self.look_up(simd, block, last);
            *sums = [first.saturating_add(both & 15), second.saturating_add(both >> 4)];
        }
        sums
    }

    #[inline(always)]
    fn look_up<S: Simd>(&self, simd: S, block: &[u8], digit: usize) -> S::u8s {
        let table = u8x16::from_slice(simd, &NIBBLE_DISTANCES[usize::from(self.digits[digit])]);
        S::u8s::block_splat(table).swizzle_dyn_within_blocks(load::<S, S::u8s>(simd, block, digit * S::u8s::LEN))
    }
}

/// Returns the totals of the low and the high nibbles. Modulo 256, `whole` is low + 16 high. `shifted` is high, plus in
/// even lanes 16 times the next lane's low, which the 16-bit shift carried in.
#[inline(always)]
fn separate<S: Simd>([whole, shifted]: [S::u8s; 2]) -> [S::u8s; 2] {
    let carried: S::u8s = (whole.bitcast::<S::u16s>() >> 4 & 0xf0).bitcast();
    let high = shifted - carried;
    [whole - (high << 4), high]
}
