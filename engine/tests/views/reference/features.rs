//! Corners, their selection, their descriptors and their matches, by brute force.

use std::cmp::Reverse;

use viewcast_core::GreyImage;
use viewcast_shaders::{
    constants::{CELL, CELL_DEPTH, DISC_RADIUS, MAX_DISTANCE},
    layouts::Pattern,
};

use crate::fixtures::{at, pixels};

pub const MARGIN: usize = 16;

pub type Descriptor = [u32; 8];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Corner {
    pub pixel: [usize; 2],
    pub strength: i32,
}

fn near(image: &GreyImage, [x, y]: [usize; 2], [dx, dy]: [i32; 2]) -> i32 {
    at(image, (x as i32 + dx) as usize, (y as i32 + dy) as usize).into()
}

fn square(radius: i32) -> impl Iterator<Item = [i32; 2]> {
    (-radius..=radius).flat_map(move |y| (-radius..=radius).map(move |x| [x, y]))
}

/// The largest threshold by which nine pixels in a row of the ring are all brighter, or all darker, than the centre.
fn strength(image: &GreyImage, pixel: [usize; 2], [dx, dy]: [i32; 2]) -> i32 {
    const X: [i32; 16] = [0, 1, 2, 3, 3, 3, 2, 1, 0, -1, -2, -3, -3, -3, -2, -1];
    let centre = near(image, pixel, [dx, dy]);
    let ring: [i32; 24] = std::array::from_fn(|i| near(image, pixel, [dx + X[i % 16], dy + X[(i + 4) % 16]]) - centre);
    let contrast = |arc: &[i32]| (*arc.iter().min().unwrap()).max(-arc.iter().max().unwrap());
    ring.windows(9).map(contrast).max().unwrap() - 1
}

/// Row by row.
pub fn corners(image: &GreyImage, mask: &GreyImage, threshold: u32) -> Vec<Corner> {
    corners_within(MARGIN, image, mask, threshold)
}

/// The corners that are at least `margin` from the border and from unknown ground.
pub fn corners_within(margin: usize, image: &GreyImage, mask: &GreyImage, threshold: u32) -> Vec<Corner> {
    let is_inside =
        |&[x, y]: &[usize; 2]| x.min(y) >= margin && x + margin < image.width() && y + margin < image.height();
    pixels(image)
        .filter(is_inside)
        .map(|pixel| Corner { pixel, strength: strength(image, pixel, [0, 0]) })
        .filter(|corner| corner.strength >= threshold as i32)
        .filter(|corner| square(1).all(|by| by == [0, 0] || strength(image, corner.pixel, by) < corner.strength))
        .filter(|corner| square(margin as i32).all(|by| near(mask, corner.pixel, by) != 0))
        .collect()
}

/// Every cell's best before any cell's second; within a rank the stronger, then the earlier cell. In cell order.
pub fn select(corners: &[Corner], most: u32) -> Vec<Corner> {
    let cell = |corner: &Corner| [corner.pixel[1] / CELL as usize, corner.pixel[0] / CELL as usize];
    let mut corners = corners.to_vec();
    corners.sort_by_key(|corner| (cell(corner), Reverse(corner.strength)));
    let cells = corners.chunk_by(|a, b| cell(a) == cell(b));
    let mut ranked: Vec<_> = cells.flat_map(|cell| cell.iter().take(CELL_DEPTH as usize).enumerate()).collect();
    ranked.sort_by_key(|&(rank, corner)| (rank, Reverse(corner.strength), cell(corner)));
    ranked.truncate(most as usize);
    ranked.sort_by_key(|&(rank, corner)| (cell(corner), rank));
    ranked.into_iter().map(|(_, corner)| *corner).collect()
}

/// The centre of mass of the contrast above the threshold around a corner, to a sixteenth of a pixel.
pub fn position(image: &GreyImage, pixel: [usize; 2], threshold: u32) -> [f32; 2] {
    let weight = |by| f64::from((strength(image, pixel, by) + 1 - threshold as i32).max(0));
    [0, 1].map(|axis| {
        let moment: f64 = square(1).map(|by| f64::from(by[axis]) * weight(by)).sum();
        pixel[axis] as f32 + (16.0 * moment / square(1).map(weight).sum::<f64>() + 0.5).floor() as f32 / 16.0
    })
}

/// Comparisons of smoothed points of the pattern, turned towards the centroid of the disc around the pixel.
pub fn describe(image: &GreyImage, pixel: [usize; 2], pattern: &Pattern) -> Descriptor {
    let disc = || square(DISC_RADIUS).filter(|[x, y]| x * x + y * y <= DISC_RADIUS * DISC_RADIUS);
    let moment = [0, 1].map(|axis| disc().map(|by| i64::from(by[axis] * near(image, pixel, by))).sum::<i64>());
    let along = |turn: usize| (0..2).map(|axis| i64::from(pattern.directions[turn][axis]) * moment[axis]).sum::<i64>();
    let turn = (0..pattern.directions.len()).min_by_key(|&turn| Reverse(along(turn))).unwrap();

    let smoothed = |point: &u32| {
        let [x, y] = [point & 0xffff, point >> 16].map(|part| part as i32 - MARGIN as i32);
        let weight = |offset: i32| [1, 2, 2, 2, 1][(offset + 2) as usize];
        (square(2).map(|[dx, dy]| weight(dx) * weight(dy) * near(image, pixel, [x + dx, y + dy])).sum::<i32>() + 32)
            / 64
    };
    let values: Vec<i32> = pattern.points[turn].as_flattened().iter().map(smoothed).collect();
    let mut descriptor = [0; 8];
    for bit in 0..256 {
        let is_darker = values[bit % 64] < values[(bit + pattern.shifts[bit / 64] as usize) % 64];
        descriptor[bit / 32] |= u32::from(is_darker) << (bit % 32);
    }
    descriptor
}

pub fn distance(a: &Descriptor, b: &Descriptor) -> u32 {
    a.iter().zip(b).map(|(a, b)| (a ^ b).count_ones()).sum()
}

/// The descriptors that are each other's nearest and not too far apart. A tie goes to the earlier.
pub fn matches(from: &[Descriptor], to: &[Descriptor]) -> Vec<[usize; 2]> {
    let nearest = |one, among: &[Descriptor]| (0..among.len()).min_by_key(|&i| distance(one, &among[i]));
    (0..from.len())
        .filter_map(|i| Some([i, nearest(&from[i], to)?]))
        .filter(|&[i, j]| distance(&from[i], &to[j]) <= MAX_DISTANCE && nearest(&to[j], from) == Some(i))
        .collect()
}
