//! Defines the one-dimensional transforms of Winograd's F(4 x 4, 3 x 3) fast convolution, in the form of Lavin and Gray
//! (2016). The rock detector's U-Net applies each along rows and then along columns.

use fearless_simd::{f32x8, prelude::*};

/// The width of a tile of outputs.
pub(super) const TILE: usize = 4;
/// The width of the patch of inputs that a tile depends on.
pub(super) const PATCH: usize = 6;
/// The number of multiplications for a tile and a pair of channels.
pub(super) const PRODUCTS: usize = PATCH * PATCH;

/// Transforms three weights into six factors.
pub(super) const WEIGHT_TRANSFORM: [[f32; 3]; PATCH] = [
    [1.0 / 4.0, 0.0, 0.0],
    [-1.0 / 6.0, -1.0 / 6.0, -1.0 / 6.0],
    [-1.0 / 6.0, 1.0 / 6.0, -1.0 / 6.0],
    [1.0 / 24.0, 1.0 / 12.0, 1.0 / 6.0],
    [1.0 / 24.0, -1.0 / 12.0, 1.0 / 6.0],
    [0.0, 0.0, 1.0],
];

/// Transforms six inputs into six factors, to be multiplied by the transformed weights.
#[inline(always)]
pub(super) fn inputs<S: Simd>([a, b, c, d, e, f]: [f32x8<S>; PATCH]) -> [f32x8<S>; PATCH] {
    let even = c.mul_add(-4.0, e);
    let odd = b.mul_add(-4.0, d);
    let even_difference = e - c;
    let odd_difference = d - b;
    [
        (a - c).mul_add(4.0, even_difference),
        even + odd,
        even - odd,
        odd_difference.mul_add(2.0, even_difference),
        odd_difference.mul_add(-2.0, even_difference),
        odd_difference.mul_add(-4.0, f - d),
    ]
}

/// Transforms six products into four outputs.
#[inline(always)]
pub(super) fn outputs<S: Simd>([a, b, c, d, e, f]: [f32x8<S>; PATCH]) -> [f32x8<S>; TILE] {
    let inner_sum = b + c;
    let inner_difference = b - c;
    let outer_sum = d + e;
    let outer_difference = d - e;
    [
        a + inner_sum + outer_sum,
        outer_difference.mul_add(2.0, inner_difference),
        outer_sum.mul_add(4.0, inner_sum),
        outer_difference.mul_add(8.0, inner_difference + f),
    ]
}

/// Carries the gradients of four outputs back to the six products.
#[inline(always)]
pub(super) fn gradients<S: Simd>([a, b, c, d]: [f32x8<S>; TILE]) -> [f32x8<S>; PATCH] {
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
