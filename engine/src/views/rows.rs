//! Lays each image row on the map: where it runs, which pixels are on the map, and how it is filtered.
//!
//! This is the only geometry of rendering. It is done once, in f64, for both backends.

use viewcast_shaders::layouts::Row;

use super::{pose::Pose, scene::Scene};

/// The most cells of its mip level between neighbouring pixels. Beyond it, the next level is used.
const MAX_PIXEL_SPACING: f64 = 2.1;
/// The most cells between taps down a pixel.
const MAX_TAP_SPACING: f64 = 2.1;
/// Cells of a pixel's length that call for another doubling of taps.
const CELLS_PER_TAP: f64 = 1.25;
const MAX_TAPS_LOG2: u32 = 2;
/// Cells by which a sample may miss the map, so that rounding cannot lose a last row or column.
const EDGE_SLACK: f64 = 1.0 / 64.0;
/// Makes the cut to 7-bit weights a rounding.
const HALF_WEIGHT: f64 = 1.0 / 256.0;

/// Pixel `u` of one line of the image sees the map's (column, row) `start + u * stride`.
#[derive(Clone, Copy)]
struct Line {
    start: [f64; 2],
    stride: [f64; 2],
}

/// One view in units of the map's cells, with rows running south.
struct Projection {
    centre: [f64; 2],
    ahead: [f64; 2],
    right: [f64; 2],
    height: f64,
    tilt: [f64; 2],
    per_pixel: [f64; 2],
    principal: [f64; 2],
}

/// Fills one `Row` for each row of the image.
pub fn lay_out(scene: &Scene, pose: &Pose, rows: &mut [Row]) {
    let size = scene.pyramid.size().map(|side| side as f64);
    let [east, north] = pose.position.map(|metres| metres / scene.resolution);
    let southward = |[x, y]: [f64; 2]| [x, -y];
    let projection = Projection {
        centre: [east - 0.5, size[1] - north - 0.5],
        ahead: southward(pose.ahead),
        right: southward(pose.right()),
        height: scene.settings.camera_height / scene.resolution,
        tilt: pose.tilt,
        per_pixel: scene.camera.focal().map(f64::recip),
        principal: scene.camera.centre(),
    };
    let top_level = scene.pyramid.levels.len() as u32 - 1;
    for (v, row) in rows.iter_mut().enumerate() {
        *row = projection.row(v as f64, scene.camera.width(), size, top_level).unwrap_or_default();
    }
}

impl Projection {
    /// The distance along the optical axis to the ground in row `v`. The sky has none.
    fn depth(&self, v: f64) -> Option<f64> {
        let descent = self.tilt[0] + (v - self.principal[1]) * self.per_pixel[1] * self.tilt[1];
        (descent > 1e-9).then(|| self.height / descent)
    }

    fn line(&self, v: f64) -> Option<Line> {
        let depth = self.depth(v)?;
        let reach = depth * (self.tilt[1] - (v - self.principal[1]) * self.per_pixel[1] * self.tilt[0]);
        let stride = self.right.map(|part| part * depth * self.per_pixel[0]);
        let start = [0, 1].map(|i| self.centre[i] + reach * self.ahead[i] - self.principal[0] * stride[i]);
        Some(Line { start, stride })
    }

    /// The mip level and the taps. A pixel's footprint is far longer than wide, so a level chosen by its length
    /// would blur; the level suits its width, and taps cover its length.
    fn filter(&self, depth: f64, top_level: u32) -> (u32, u32) {
        let (mut width, mut length) = (depth * self.per_pixel[0], depth * depth * self.per_pixel[1] / self.height);
        let mut level = 0;
        let longest = MAX_TAP_SPACING * f64::from(1 << MAX_TAPS_LOG2);
        while level < top_level && (width > MAX_PIXEL_SPACING || length > longest) {
            (width, length, level) = (width * 0.5, length * 0.5, level + 1);
        }
        let taps_log2 = (0..MAX_TAPS_LOG2).filter(|&log2| length > CELLS_PER_TAP * f64::from(1 << log2)).count();
        (level, taps_log2 as u32)
    }

    fn row(&self, v: f64, width: usize, map_size: [f64; 2], top_level: u32) -> Option<Row> {
        let (level, taps_log2) = self.filter(self.depth(v)?, top_level);
        let taps = f64::from(1 << taps_log2);
        let outermost = 0.5 - 0.5 / taps;
        let (top, bottom) = (self.line(v - outermost)?, self.line(v + outermost)?);
        let [first, last] = bottom.clip(map_size, top.clip(map_size, [0.0, width as f64 - 1.0]));
        let (first, last) = (first.ceil(), last.floor());
        if first > last {
            return None;
        }

        // Positions are fixed at the middle of the span, where they are small and the stride's rounding adds least.
        let middle = (first + last) as u32 / 2;
        let (top, bottom) = (top.on_level(level, middle), bottom.on_level(level, middle));
        let cell = top.start.map(|place| place as i32);
        let per_tap = (taps - 1.0).max(1.0).recip();
        let stride = top.stride.map(fixed);
        let tap_stride = [0, 1].map(|i| fixed((bottom.stride[i] - top.stride[i]) * per_tap));
        let at_zero = |place: f64, stride: i32| fixed(place).wrapping_sub(stride.wrapping_mul(middle as i32));
        Some(Row {
            first: first as u32,
            end: last as u32 + 1,
            level,
            taps_log2,
            cell,
            start: [0, 1].map(|i| at_zero(top.start[i] - f64::from(cell[i]) + HALF_WEIGHT, stride[i])),
            stride,
            tap_start: [0, 1].map(|i| at_zero((bottom.start[i] - top.start[i]) * per_tap, tap_stride[i])),
            tap_stride,
        })
    }
}

impl Line {
    /// The part of `span` in which the line lies between the centres of the map's outermost cells.
    fn clip(&self, map_size: [f64; 2], mut span: [f64; 2]) -> [f64; 2] {
        for (axis, cells) in map_size.into_iter().enumerate() {
            let (low, high) = (-EDGE_SLACK - self.start[axis], cells - 1.0 + EDGE_SLACK - self.start[axis]);
            if self.stride[axis].abs() > 1e-30 {
                let per_cell = self.stride[axis].recip();
                let (a, b) = (low * per_cell, high * per_cell);
                span = [span[0].max(a.min(b)), span[1].min(a.max(b))];
            } else if low > 0.0 || high < 0.0 {
                return [1.0, 0.0];
            }
        }
        span
    }

    /// The same line on a level with its apron, starting from pixel `u`.
    fn on_level(&self, level: u32, u: u32) -> Self {
        let scale = f64::from(1 << level).recip();
        Self {
            start: [0, 1].map(|i| (self.start[i] + f64::from(u) * self.stride[i] + 0.5) * scale + 0.5),
            stride: self.stride.map(|cells| cells * scale),
        }
    }
}

/// To the nearest 16.16 fixed-point number, wrapping.
fn fixed(cells: f64) -> i32 {
    (cells * 65536.0 + 0.5f64.copysign(cells)) as i64 as i32
}
