//! Moves pairs of adjacent floats between memory and SIMD lanes, for the CPU's relief renderer. It interpolates in two
//! grids of floats, the elevation model and the range table, and a lane's neighbours there are two such pairs.

use fearless_simd::{f32x4, f32x8, i32x8, prelude::*};

use super::LANES;
use crate::views::relief::OVERREAD;

/// One pair for each lane.
pub(super) type Pairs = [[f32; 2]; LANES];

/// A grid of floats, from which each lane reads a 2 x 2 square.
#[derive(Clone, Copy)]
pub(super) struct Grid<'a> {
    values: &'a [f32],
    stride: usize,
    /// The last index at which a whole square starts.
    last: u32,
}

/// Where each lane's square starts. They are kept in memory, since loading an index costs far less than extracting it
/// from a vector.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct Indices([u32; LANES]);

impl<'a> Grid<'a> {
    /// The values must end with `OVERREAD` spare ones.
    #[inline(always)]
    pub fn new(values: &'a [f32], stride: u32) -> Self {
        let stride = stride as usize;
        let span = stride + 2 + OVERREAD;
        assert!((span..=u32::MAX as usize).contains(&values.len()));
        Self { values, stride, last: (values.len() - span) as u32 }
    }

    /// The indices of the squares at these whole columns and rows, counted from the index `origin`. A square outside
    /// the grid becomes some square inside it.
    #[inline(always)]
    pub fn indices<S: Simd>(&self, origin: i32, columns: f32x8<S>, rows: f32x8<S>) -> Indices {
        let columns: i32x8<S> = columns.to_int();
        let rows: i32x8<S> = rows.to_int();
        Indices((rows * self.stride as i32 + (columns + origin)).cast_unsigned().min(self.last).to_array())
    }

    /// The two values at each index, and the two in the next row.
    ///
    /// # Safety
    ///
    /// The indices must come from this grid.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub unsafe fn squares<S: Simd>(&self, simd: S, indices: &Indices) -> [f32x8<S>; 4] {
        // SAFETY: no index is past `last`.
        let [a, b] = unsafe { gather(simd, self.values, indices) };
        // SAFETY: `last` leaves as much room in the next row.
        let [c, d] = unsafe { gather(simd, &self.values[self.stride..], indices) };
        [a, b, c, d]
    }
}

/// The value at each index, and the next one.
///
/// # Safety
///
/// Four values must lie at each index.
#[inline(always)]
#[allow(unsafe_code)]
unsafe fn gather<S: Simd>(simd: S, values: &[f32], indices: &Indices) -> [f32x8<S>; 2] {
    // SAFETY: the index is within the slice.
    let address = |lane: usize| unsafe { values.as_ptr().add(indices.0[lane] as usize) };

    #[cfg(target_arch = "x86_64")]
    if simd.level().as_avx2().is_some() {
        use std::arch::x86_64::*;
        // Loading whole halves takes half as many shuffles as loading pairs.
        // SAFETY: the processor has AVX2, and each load takes four values.
        unsafe {
            let mut rows = [_mm256_setzero_ps(); 4];
            for (lane, row) in rows.iter_mut().enumerate() {
                *row = _mm256_loadu2_m128(address(lane + 4), address(lane));
            }
            let low = _mm256_unpacklo_ps(rows[0], rows[1]);
            let high = _mm256_unpacklo_ps(rows[2], rows[3]);
            let firsts = f32x8::load_array(simd, bytemuck::cast(_mm256_shuffle_ps::<0x44>(low, high)));
            return [firsts, f32x8::load_array(simd, bytemuck::cast(_mm256_shuffle_ps::<0xee>(low, high)))];
        }
    }

    let mut pairs = [0u64; LANES];
    for (lane, pair) in pairs.iter_mut().enumerate() {
        // SAFETY: two values lie there, and the read is unaligned.
        *pair = unsafe { address(lane).cast::<u64>().read_unaligned() };
    }
    unzip(simd, bytemuck::cast(pairs))
}

/// The first of each pair, and the second. This and `zip` work in halves, since a shuffle across them is slow on AVX2.
#[inline(always)]
pub(super) fn unzip<S: Simd>(simd: S, pairs: Pairs) -> [f32x8<S>; 2] {
    let quarters: [[f32; 4]; 4] = bytemuck::cast(pairs);
    let low = f32x4::load_array(simd, quarters[0]).deinterleave(f32x4::load_array(simd, quarters[1]));
    let high = f32x4::load_array(simd, quarters[2]).deinterleave(f32x4::load_array(simd, quarters[3]));
    [low.0.combine(high.0), low.1.combine(high.1)]
}

#[inline(always)]
pub(super) fn zip<S: Simd>(firsts: f32x8<S>, seconds: f32x8<S>) -> Pairs {
    let firsts = firsts.split();
    let seconds = seconds.split();
    let low = firsts.0.interleave(seconds.0);
    let high = firsts.1.interleave(seconds.1);
    bytemuck::cast([low.0.to_array(), low.1.to_array(), high.0.to_array(), high.1.to_array()])
}
