//! The geometry of the flat-ground renderer. It projects each image row to a line on the map, finds which of the row's
//! pixels are on the map, and chooses the mip level and the number of bilinear samples (*taps*) per pixel. A *cell* is
//! a pixel of the map.
//!
//! It runs in f64 on the host for both backends, with one row in each SIMD lane. It uses no fused multiply-add, so
//! every SIMD level produces the same bits.

use fearless_simd::{Level, dispatch, prelude::*};
use viewcast_shaders::{constants, layouts::Row};

use super::{pose::CameraPose, scene::Scene};

const MAX_PIXEL_SPACING: f64 = to_hundredths(constants::MAX_PIXEL_SPACING);
const MAX_TAP_SPACING: f64 = to_hundredths(constants::MAX_TAP_SPACING);
const CELLS_PER_TAP: f64 = to_hundredths(constants::CELLS_PER_TAP);
const MAX_TAPS: f64 = 4.0;
/// Cells by which a sample may miss the map, so that rounding cannot lose a last row or column.
const EDGE_TOLERANCE: f64 = 1.0 / 64.0;
/// Turns the truncation to 7-bit weights into rounding.
const HALF_WEIGHT: f64 = 1.0 / 256.0;
/// A ray that falls less steeply than this sees the sky.
const MIN_DESCENT: f64 = 1e-9;
/// The bits of 1.0.
const ONE_BITS: u64 = 1f64.to_bits();
/// The lowest bit of an f64's exponent.
const EXPONENT_SHIFT: u32 = 52;

/// Pixel `u` of one line of the image sees the map's (column, row) `start + u * stride`.
#[derive(Clone, Copy)]
struct Line<S: Simd> {
    start: [S::f64s; 2],
    stride: [S::f64s; 2],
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
    last_pixel: f64,
    map_size: [f64; 2],
    /// The width of a cell of the coarsest mip level, in map cells.
    coarsest: f64,
}

/// Fills one `Row` for each row of the image.
pub fn lay_out(level: Level, scene: &Scene, pose: &CameraPose, rows: &mut [Row]) {
    let map_size = scene.pyramid.size().map(|side| side as f64);
    let [east, north] = pose.position.map(|metres| metres / scene.resolution);
    let southward = |[x, y]: [f64; 2]| [x, -y];
    let projection = Projection {
        centre: [east - 0.5, map_size[1] - north - 0.5],
        ahead: southward(pose.ahead),
        right: southward(pose.right()),
        height: pose.height / scene.resolution,
        tilt: pose.tilt,
        per_pixel: scene.camera.focal().map(f64::recip),
        principal: scene.camera.centre(),
        last_pixel: scene.camera.width() as f64 - 1.0,
        map_size,
        coarsest: f64::from(1 << (scene.pyramid.levels.len() - 1)),
    };
    dispatch!(level, simd => projection.fill_rows(simd, rows));
}

impl Projection {
    #[inline(always)]
    fn fill_rows<S: Simd>(&self, simd: S, rows: &mut [Row]) {
        let mut v = S::f64s::from_fn(simd, |lane| lane as f64);
        for rows in rows.chunks_mut(S::f64s::LEN) {
            self.fill_vector::<S>(v, rows);
            v += S::f64s::LEN as f64;
        }
    }

    /// The distance along the optical axis to the ground in row `v`, and whether there is ground.
    #[inline(always)]
    fn depth<S: Simd>(&self, v: S::f64s) -> (S::f64s, S::mask64s) {
        let descent = (v - self.principal[1]) * (self.per_pixel[1] * self.tilt[1]) + self.tilt[0];
        (S::f64s::splat(v.token(), self.height) / descent.max(MIN_DESCENT), descent.simd_gt(MIN_DESCENT))
    }

    #[inline(always)]
    fn line<S: Simd>(&self, v: S::f64s) -> (Line<S>, S::mask64s) {
        let (depth, is_ground) = self.depth::<S>(v);
        let forward = depth * ((v - self.principal[1]) * (-self.per_pixel[1] * self.tilt[0]) + self.tilt[1]);
        let mut line = Line { start: [v; 2], stride: [v; 2] };
        for axis in 0..2 {
            line.stride[axis] = depth * (self.right[axis] * self.per_pixel[0]);
            line.start[axis] = forward * self.ahead[axis] + self.centre[axis] - line.stride[axis] * self.principal[0];
        }
        (line, is_ground)
    }

    /// The mip level and the taps. A pixel's footprint is far longer than wide, so a level chosen by its length
    /// would blur; the level suits its width, and taps cover its length.
    #[inline(always)]
    fn filter<S: Simd>(&self, depth: S::f64s) -> (S::u64s, S::u64s) {
        let length = depth * depth * (self.per_pixel[1] / self.height);
        let too_wide = depth * (self.per_pixel[0] / MAX_PIXEL_SPACING);
        let level = ceil_log2::<S>(too_wide.max(length * (MAX_TAP_SPACING * MAX_TAPS).recip()), self.coarsest);
        (level, ceil_log2::<S>(length * inverse_power_of_two::<S>(level) * CELLS_PER_TAP.recip(), MAX_TAPS))
    }

    #[inline(always)]
    fn fill_vector<S: Simd>(&self, v: S::f64s, rows: &mut [Row]) {
        let splat = |value: f64| S::f64s::splat(v.token(), value);
        let (level, taps_log2) = self.filter::<S>(self.depth::<S>(v).0);
        let outermost = splat(0.5) - inverse_power_of_two::<S>(taps_log2) * 0.5;
        let (top, top_is_ground) = self.line::<S>(v - outermost);
        let (bottom, bottom_is_ground) = self.line::<S>(v + outermost);
        let [first, last] = bottom.clip(self.map_size, top.clip(self.map_size, [splat(0.0), splat(self.last_pixel)]));
        let first = first.ceil();
        let last = last.floor();
        let is_seen = (top_is_ground & bottom_is_ground & first.simd_le(last)).to_bitmask();
        if is_seen == 0 {
            return rows.fill(Row::default());
        }

        // Positions are fixed at the middle of the span, where they are small and the stride's rounding adds least.
        let middle = ((first + last) * 0.5).floor();
        let top = top.on_level(level, middle);
        let bottom = bottom.on_level(level, middle);
        let per_tap = taps_log2.simd_eq(2).select(splat(1.0 / 3.0), splat(1.0));

        let mut axes = [[level; 5]; 2];
        for (axis, numbers) in axes.iter_mut().enumerate() {
            let cell = top.start[axis].floor();
            *numbers = [
                round_to_bits::<S>(cell),
                round_to_bits::<S>((top.start[axis] - cell + HALF_WEIGHT) * 65536.0),
                round_to_bits::<S>(top.stride[axis] * 32768.0),
                round_to_bits::<S>((bottom.start[axis] - top.start[axis]) * per_tap * 65536.0),
                round_to_bits::<S>((bottom.stride[axis] - top.stride[axis]) * per_tap * 32768.0),
            ];
        }

        let first = round_to_bits::<S>(first);
        let last = round_to_bits::<S>(last);
        let middle = round_to_bits::<S>(middle);
        for (lane, row) in rows.iter_mut().enumerate().take(S::f64s::LEN) {
            let both = |number: usize| [axes[0][number][lane] as i32, axes[1][number][lane] as i32];

            // Even strides let a kernel step eight pixels at a time in 4.12 fixed point, and stay exact.
            let strides = |number: usize| both(number).map(|half| half.wrapping_mul(2));
            let at_zero = |number: usize| {
                let back = strides(number + 1).map(|stride| stride.wrapping_mul(middle[lane] as i32));
                [0, 1].map(|axis| both(number)[axis].wrapping_sub(back[axis]))
            };
            *row = match is_seen >> lane & 1 {
                0 => Row::default(),
                _ => Row {
                    first: first[lane] as u32,
                    end: last[lane] as u32 + 1,
                    level: level[lane] as u32,
                    taps_log2: taps_log2[lane] as u32,
                    cell: both(0),
                    start: at_zero(1),
                    stride: strides(2),
                    tap_start: at_zero(3),
                    tap_stride: strides(4),
                },
            };
        }
    }
}

impl<S: Simd> Line<S> {
    /// The part of `span` in which the line lies between the centres of the map's outermost cells.
    #[inline(always)]
    fn clip(&self, map_size: [f64; 2], mut span: [S::f64s; 2]) -> [S::f64s; 2] {
        for (axis, cells) in map_size.into_iter().enumerate() {
            let start = self.start[axis];
            let stride = self.stride[axis];
            let per_cell = S::f64s::splat(stride.token(), 1.0) / stride.abs().max(1e-30).copysign(stride);
            let a = (-start - EDGE_TOLERANCE) * per_cell;
            let b = (-start + (cells - 1.0 + EDGE_TOLERANCE)) * per_cell;
            span = [span[0].max(a.min(b)), span[1].min(a.max(b))];
        }
        span
    }

    /// The same line on a mip level with its border, starting from pixel `u`.
    #[inline(always)]
    fn on_level(mut self, level: S::u64s, u: S::f64s) -> Self {
        let scale = inverse_power_of_two::<S>(level);
        for axis in 0..2 {
            self.start[axis] = (self.start[axis] + u * self.stride[axis] + 0.5) * scale + 0.5;
            self.stride[axis] *= scale;
        }
        self
    }
}

/// The ceiling of the base-2 logarithm of a value, which is first clamped between 1 and `max`.
#[inline(always)]
fn ceil_log2<S: Simd>(value: S::f64s, max: f64) -> S::u64s {
    (value.max(1.0).min(max).bitcast::<S::u64s>() + ((1 << EXPONENT_SHIFT) - 1) - ONE_BITS) >> EXPONENT_SHIFT
}

/// 2 to the power of minus `exponent`.
#[inline(always)]
fn inverse_power_of_two<S: Simd>(exponent: S::u64s) -> S::f64s {
    (S::u64s::splat(exponent.token(), ONE_BITS) - (exponent << EXPONENT_SHIFT)).bitcast()
}

/// Rounds to the nearest integer, which is left in the low 32 bits. Only the stride of a span of one pixel can be too
/// large for that, and it is never used.
#[inline(always)]
fn round_to_bits<S: Simd>(value: S::f64s) -> S::u64s {
    (value + (3u64 << 51) as f64).bitcast()
}

/// Converts an f32 constant to f64 by rounding to two decimals, so that 2.1 stays 2.1.
const fn to_hundredths(value: f32) -> f64 {
    (value as f64 * 100.0).round() / 100.0
}
