//! The sampling pattern of the binary feature descriptor, which the CPU and GPU share. Its points lie on a sunflower
//! (Fermat) spiral, and are precomputed for each feature orientation.

use std::{
    array,
    f64::consts::{PI, TAU},
    sync::LazyLock,
};

use viewcast_shaders::{
    constants::{DISC_RADIUS, MARGIN, ORIENTATIONS, PATTERN_POINTS},
    layouts::Pattern,
};

/// The pattern's radius in pixels. With two more pixels for smoothing, it stays within `MARGIN`.
pub(crate) const RADIUS: usize = 13;
/// The index offsets between the points that are compared. On this spiral, points whose indices differ by a Fibonacci
/// number are neighbours, and other offsets reach across the pattern. `describe.wgsl` needs them to be at most 32.
const SHIFTS: [u32; 4] = [3, 8, 13, 27];

/// The pattern that both backends use.
pub static PATTERN: LazyLock<Pattern> = LazyLock::new(|| {
    let angle = |orientation: usize| TAU * orientation as f64 / f64::from(ORIENTATIONS);
    let point = |orientation: usize, index: usize| {
        let radius = RADIUS as f64 * ((index as f64 + 0.5) / f64::from(PATTERN_POINTS)).sqrt();
        let (sin, cos) = (index as f64 * PI * (3.0 - 5f64.sqrt()) + angle(orientation)).sin_cos();
        let [x, y] = [cos, sin].map(|part| (radius * part + f64::from(MARGIN)).round() as u32);
        x | y << 16
    };
    let disc_row = |y: i32| -> [u8; 32] {
        let is_inside = |x: i32| (x - DISC_RADIUS).pow(2) + (y - DISC_RADIUS).pow(2) <= DISC_RADIUS.pow(2);
        array::from_fn(|x| if is_inside(x as i32) { u8::MAX } else { 0 })
    };
    Pattern {
        disc: array::from_fn(|y| bytemuck::cast(disc_row(y as i32))),
        directions: array::from_fn(|i| [angle(i).cos(), angle(i).sin()].map(|part| (part * 1024.0).round() as i32)),
        shifts: SHIFTS,
        points: array::from_fn(|i| array::from_fn(|half| array::from_fn(|index| point(i, 32 * half + index)))),
    }
});
