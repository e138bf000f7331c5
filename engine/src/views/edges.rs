//! Clips an image's rows by straight edges, such as those of the map or of the rover's chassis. The host converts each
//! edge to fixed point once for a view, so that both backends find the same pixels. `shared/edges.wgsl` is the twin of
//! `clip`.
//!
//! The caller numbers the image's horizontal *lines*, by row or more finely.

use std::ops::Range;

use viewcast_core::limits;
use viewcast_shaders::layouts::ImageEdge;

/// An edge's position has 32 bits of fraction.
const ONE_PIXEL: f64 = (1u64 << 32) as f64;
/// A column this far from an image's middle is well outside it.
const OUTSIDE: f64 = limits::CAMERA_SIDE as f64;

/// The edge inside which `a * column + b * line + c >= 0`, for lines from 0 to `last_line`, which is at most 2^16.
pub(super) fn edge([a, b, c]: [f64; 3], width: usize, last_line: usize) -> ImageEdge {
    // An edge on the right is a left one in the mirrored image.
    let last_column = width as f64 - 1.0;
    let is_right = a < 0.0;
    let c = if is_right { c + a * last_column } else { c };
    let a = a.abs().max(1e-200);

    // An edge that is nearly level crosses the image on one line at most. It is fixed on that line, so that limiting
    // its slope changes no pixel.
    let middle = last_column / 2.0;
    let pivot = ((0.5 - (a * middle + c) / b) as i64).clamp(0, last_line as i64);
    let at_pivot = (-(b * pivot as f64 + c) / a).clamp(middle - OUTSIDE, middle + OUTSIDE);
    let slope = ((-b / a).clamp(-2.0 * OUTSIDE, 2.0 * OUTSIDE) * ONE_PIXEL) as i64;

    ImageEdge {
        inset: bytemuck::cast((at_pivot * ONE_PIXEL) as i64 - slope * pivot),
        slope: bytemuck::cast(slope),
        is_right: is_right.into(),
        padding: 0,
    }
}

/// The columns that are inside all the edges on every line within `reach` of `line`.
#[inline(always)]
pub(super) fn clip(edges: &[ImageEdge; 4], width: u32, line: u32, reach: u32) -> Range<u32> {
    let mut left = 0;
    let mut right = 0;
    for edge in edges {
        let slope: i64 = bytemuck::cast(edge.slope);
        let inset = bytemuck::cast::<_, i64>(edge.inset) + slope * i64::from(line) + slope.abs() * i64::from(reach);
        if edge.is_right != 0 {
            right = inset.max(right);
        } else {
            left = inset.max(left);
        }
    }

    let whole_pixels = |inset: i64| (((inset + i64::from(u32::MAX)) >> 32) as u32).min(width);
    whole_pixels(left)..width - whole_pixels(right)
}
