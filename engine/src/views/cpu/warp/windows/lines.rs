//! Part of the x86 flat-ground renderers, which load small rectangles (*windows*) of the map instead of gathering
//! single pixels. The samples (*taps*) of a few image rows follow four straight lines on the map. This file bounds
//! those lines, to decide where each window must lie.

use viewcast_shaders::layouts::Row;

use super::super::line;

/// Four lines along one axis of the map, in 16.16 fixed point from the first row's cell.
pub(super) struct Lines {
    pub starts: [i32; 4],
    pub strides: [i32; 4],
}

/// A lower bound on the positions of the taps in a window, and its step to the next window.
#[derive(Clone, Copy)]
pub(super) struct Anchor {
    pub start: i32,
    pub step: i32,
    /// The furthest that a tap gets from it.
    pub extent: i32,
}

impl Lines {
    /// `None` if they are so far apart, or so long, that positions might wrap.
    #[inline(always)]
    pub fn new<const TAPS: usize>(rows: &[Row], axis: usize, first: usize) -> Option<Self> {
        let mut lines = Self { starts: [0; 4], strides: [0; 4] };
        let mut is_in_range = true;
        for index in 0..4 {
            let row = &rows[(index / TAPS).min(rows.len() - 1)];
            let [start, stride] = line(row, index % TAPS, axis);
            let cell_offset = row.cell[axis] - rows[0].cell[axis];
            is_in_range &= stride.unsigned_abs() < 5 << 15 && cell_offset.abs() < 8192;
            lines.starts[index] = start.wrapping_add(stride.wrapping_mul(first as i32)).wrapping_add(cell_offset << 16);
            lines.strides[index] = stride;
        }
        is_in_range.then_some(lines)
    }

    #[inline(always)]
    fn bounds(&self, first: i32, pixels: i32) -> [i64; 2] {
        let mut low = i64::MAX;
        let mut high = i64::MIN;
        for (&start, &stride) in self.starts.iter().zip(&self.strides) {
            let position = i64::from(start) + i64::from(stride * first);
            let across = i64::from(stride * (pixels - 1));
            low = low.min(position + across.min(0));
            high = high.max(position + across.max(0));
        }
        [low, high]
    }

    /// The anchor for windows that are `pixels` long. The taps' minimum position is concave along the row and their
    /// maximum is convex, so the row's ends bound both.
    #[inline(always)]
    pub fn anchor(&self, pixels: i32, windows: i32) -> Anchor {
        let near = self.bounds(0, pixels);
        let far = self.bounds(pixels * windows, pixels);
        let step = (far[0] - near[0]) as i32 / windows - 1;
        let extent = (near[1] - near[0]).max(far[1] - near[0] - i64::from(step * windows));
        Anchor { start: near[0] as i32, step, extent: extent.min(i32::MAX.into()) as i32 }
    }
}
