//! The transforms of Winograd's F(4 x 4, 3 x 3), in the form of Lavin and Gray (2016), along one axis.
//!
//! Between them, a tile of 4 x 4 outputs takes 36 products for each pair of channels, where the plain sum takes 144.

use fearless_simd::{f32x8, prelude::*};

/// Outputs along a tile, and the inputs and products that make them.
pub(super) const SIDE: usize = 4;
pub(super) const SPAN: usize = 6;
pub(super) const PRODUCTS: usize = SPAN * SPAN;

/// From three weights to six factors.
pub(super) const WEIGHTS: [[f32; 3]; SPAN] = [
    [1.0 / 4.0, 0.0, 0.0],
    [-1.0 / 6.0, -1.0 / 6.0, -1.0 / 6.0],
    [-1.0 / 6.0, 1.0 / 6.0, -1.0 / 6.0],
    [1.0 / 24.0, 1.0 / 12.0, 1.0 / 6.0],
    [1.0 / 24.0, -1.0 / 12.0, 1.0 / 6.0],
    [0.0, 0.0, 1.0],
];

/// From six inputs to the other six factors.
#[inline(always)]
pub(super) fn inputs<S: Simd>([a, b, c, d, e, f]: [f32x8<S>; SPAN]) -> [f32x8<S>; SPAN] {
    let even = c.mul_add(-4.0, e);
    let odd = b.mul_add(-4.0, d);
    let near_even = e - c;
    let near_odd = d - b;
    [
        (a - c).mul_add(4.0, near_even),
        even + odd,
        even - odd,
        near_odd.mul_add(2.0, near_even),
        near_odd.mul_add(-2.0, near_even),
        near_odd.mul_add(-4.0, f - d),
    ]
}

/// From six products to four outputs.
#[inline(always)]
pub(super) fn outputs<S: Simd>([a, b, c, d, e, f]: [f32x8<S>; SPAN]) -> [f32x8<S>; SIDE] {
    let inner_sum = b + c;
    let inner_gap = b - c;
    let outer_sum = d + e;
    let outer_gap = d - e;
    [
        a + inner_sum + outer_sum,
        outer_gap.mul_add(2.0, inner_gap),
        outer_sum.mul_add(4.0, inner_sum),
        outer_gap.mul_add(8.0, inner_gap + f),
    ]
}

/// From the slopes of four outputs back to those of six products.
#[inline(always)]
pub(super) fn slopes<S: Simd>([a, b, c, d]: [f32x8<S>; SIDE]) -> [f32x8<S>; SPAN] {
    let inner_even = a + c;
    let inner_odd = b + d;
    let outer_even = c.mul_add(4.0, a);
    let outer_odd = d.mul_add(4.0, b);
    [
        a,
        inner_even + inner_odd,
        inner_even - inner_odd,
        outer_odd.mul_add(2.0, outer_even),
        outer_odd.mul_add(-2.0, outer_even),
        d,
    ]
}
