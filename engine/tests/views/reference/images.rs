//! The view, its mask and its noise.

use viewcast_core::{GreyImage, Map};
use viewcast_shaders::layouts::Row;

use super::pinhole::Pinhole;
use crate::fixtures::{at, image};

/// The outermost cells repeat.
fn clamped(image: &GreyImage, x: i64, y: i64) -> u8 {
    at(image, x.clamp(0, image.width() as i64 - 1) as usize, y.clamp(0, image.height() as i64 - 1) as usize)
}

fn bilinear(image: &GreyImage, [x, y]: [f64; 2]) -> f64 {
    let right = x - x.floor();
    let down = y - y.floor();
    let cell = |dx, dy| f64::from(clamped(image, x.floor() as i64 + dx, y.floor() as i64 + dy));
    (cell(0, 0) * (1.0 - right) + cell(1, 0) * right) * (1.0 - down)
        + (cell(0, 1) * (1.0 - right) + cell(1, 1) * right) * down
}

/// The mean of `side` x `side` bilinear samples over a pixel, all of which must see the ground.
pub fn supersampled(map: &Map, eye: &Pinhole, [u, v]: [f64; 2], side: u32) -> f64 {
    let offset = |i: u32| (f64::from(i) + 0.5) / f64::from(side) - 0.5;
    let sample = |i| bilinear(map.image(), eye.cell(map, [u + offset(i % side), v + offset(i / side)]).unwrap());
    (0..side * side).map(sample).sum::<f64>() / f64::from(side * side)
}

/// A map's brightness, and 1 for its unknown ground, at halving resolutions.
pub struct Mipmaps {
    brightness: Vec<GreyImage>,
    unknown: Vec<GreyImage>,
}

impl Mipmaps {
    pub fn new(map: &Map) -> Self {
        let size = [map.image().width(), map.image().height()];
        let unknown = image(size, |x, y| u8::from(map.mask().is_some_and(|mask| at(mask, x, y) == 0)));
        Self {
            brightness: halvings(map.image().clone(), |sum| (sum + 2) / 4),
            unknown: halvings(unknown, |sum| sum.min(1)),
        }
    }

    /// Each level's brightness, and its mask of known ground.
    pub fn levels(&self) -> impl Iterator<Item = (&GreyImage, GreyImage)> {
        let known = |unknown: &GreyImage| image([unknown.width(), unknown.height()], |x, y| 1 - at(unknown, x, y));
        self.brightness.iter().zip(self.unknown.iter().map(known))
    }

    /// The image and the mask that the rows describe.
    pub fn render(&self, rows: &[Row], width: usize) -> (GreyImage, GreyImage) {
        let pixel = |u: usize, v: usize| {
            let row = &rows[v];
            let level = rows[v].level as usize;
            let is_known = (row.first..row.end).contains(&(u as u32)) && taps(&self.unknown[level], row, u) == 0.0;
            is_known.then(|| taps(&self.brightness[level], row, u).round() as u8)
        };
        let size = [width, rows.len()];
        (image(size, |u, v| pixel(u, v).unwrap_or(0)), image(size, |u, v| pixel(u, v).map_or(0, |_| 255)))
    }
}

fn halvings(first: GreyImage, of_sum: impl Fn(u32) -> u32) -> Vec<GreyImage> {
    let halve = |fine: &GreyImage| {
        let sum = |x, y| (0..4).map(|i| u32::from(clamped(fine, 2 * x + i % 2, 2 * y + i / 2))).sum();
        let size = [fine.width().div_ceil(2), fine.height().div_ceil(2)];
        (fine.pixels().len() > 1).then(|| image(size, |x, y| of_sum(sum(x as i64, y as i64)) as u8))
    };
    std::iter::successors(Some(first), halve).collect()
}

/// The mean of a pixel's taps. Their positions are truncated to 1/128 of a cell, so f64 is exact.
fn taps(level: &GreyImage, row: &Row, u: usize) -> f64 {
    let tap = |t: i64| {
        let position = [0, 1].map(|i| {
            let stride = i64::from(row.stride[i]) + t * i64::from(row.tap_stride[i]);
            let fixed = (i64::from(row.start[i]) + t * i64::from(row.tap_start[i]) + u as i64 * stride) as i32;
            // Rows count cells from a border of one cell.
            f64::from(row.cell[i] - 1) + f64::from(fixed >> 9) / 128.0
        });
        let size = [level.width(), level.height()];
        assert!(
            (0..2).all(|i| (-1.0..size[i] as f64).contains(&position[i])),
            "{position:?} is beyond the border of {size:?}"
        );
        bilinear(level, position)
    };
    (0..1 << row.taps_log2).map(tap).sum::<f64>() / f64::from(1 << row.taps_log2)
}

fn hash(key: u32, index: u32) -> u32 {
    let steps = [(16, 0x7feb_352d), (15, 0x846c_a68b), (16, 1)];
    let first = key.wrapping_add(index.wrapping_mul(0x9e37_79b9));
    steps.into_iter().fold(first, |bits, (shift, factor)| (bits ^ (bits >> shift)).wrapping_mul(factor))
}

/// Adds to each known pixel the sum of four hashed bytes, centred and scaled to a deviation of `sigma`. Each row reads
/// the same sequence of these from a start of its own.
pub fn with_noise(clean: &GreyImage, mask: &GreyImage, key: u32, sigma: f64) -> GreyImage {
    let gain = (sigma / 147.8 * 65536.0).round() / 65536.0;
    image([clean.width(), clean.height()], |x, y| {
        let bits = hash(1, 4 * (hash(key, y as u32) % 4096) + x as u32);
        let noise = (bits.to_le_bytes().map(f64::from).iter().sum::<f64>() - 510.0) * gain;
        (f64::from(at(clean, x, y)) + noise + 0.5).clamp(0.0, 255.0) as u8 & at(mask, x, y)
    })
}
