//! The CPU's `visible` stage, for the view score J_V. It counts the landmarks (corners of the map) in one map tile that
//! lie inside a view's outline on the ground, which is given as five half-planes.

use fearless_simd::{Level, dispatch, prelude::*};
use viewcast_shaders::layouts::LandmarkQuery;

use crate::simd::load;

pub(super) fn count(level: Level, points: &[u32], query: &LandmarkQuery) -> u32 {
    let points = &points[query.first as usize..][..query.count as usize];
    dispatch!(level, simd => count_with(simd, points, &query.sides))
}

#[inline(always)]
fn count_with<S: Simd>(simd: S, points: &[u32], sides: &[[f32; 3]; 5]) -> u32 {
    let whole = points.chunks_exact(S::u32s::LEN);
    let rest = whole.remainder();
    let mut seen = S::i32s::splat(simd, 0);
    for points in whole {
        seen -= inside::<S>(load(simd, points, 0), sides).to_vector();
    }
    let mut last = S::u32s::splat(simd, 0);
    last.as_mut_slice()[..rest.len()].copy_from_slice(rest);
    seen.reduce_sum() as u32 + (inside::<S>(last, sides).to_bitmask() & ((1 << rest.len()) - 1)).count_ones()
}

#[inline(always)]
fn inside<S: Simd>(points: S::u32s, sides: &[[f32; 3]; 5]) -> S::mask32s {
    let points = points.cast_signed();
    let x: S::f32s = (points & 0xffff).to_float();
    let y: S::f32s = (points >> 16).to_float();
    let mut min_distance = x * sides[0][0] + y * sides[0][1] + sides[0][2];
    for &[a, b, c] in &sides[1..] {
        min_distance = min_distance.min(x * a + y * b + c);
    }
    min_distance.simd_ge(0.0)
}
