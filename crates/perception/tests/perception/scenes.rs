//! Ground that is a function of position, so that any view of it is exact.

use nalgebra::{Matrix3, Vector2};
use viewcast_core::GreyImage;

pub type Point = Vector2<f64>;

/// Smooth noise with features from 3 to 24 units wide.
pub fn ground(seed: u64, at: Point) -> f64 {
    noise(seed, &[3.0, 6.0, 12.0, 24.0], at)
}

/// Noise whose standard deviation is about 21 grey levels.
pub fn noise(seed: u64, widths: &[f64], at: Point) -> f64 {
    let octave = |width: f64| {
        // Each octave has its own rotation, so that the ground has no grain.
        let at = nalgebra::Rotation2::new(width) * at / width;
        let corner = |dx: f64, dy: f64| {
            let [x, y] = [at.x.floor() + dx, at.y.floor() + dy].map(|along| along as i64 as u64);
            let mixed = [x, y, width as u64].iter().fold(seed.wrapping_mul(0x2545_f491_4f6c_dd1d), |hash, part| {
                let hash = (hash ^ part).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                hash ^ hash >> 29
            });
            (mixed.wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 40) as f64 / f64::from(1 << 24) - 0.5
        };
        let ease = at.map(|along| along - along.floor()).map(|t| t * t * (3.0 - 2.0 * t));
        let along = |dy| corner(0.0, dy) * (1.0 - ease.x) + corner(1.0, dy) * ease.x;
        along(0.0) * (1.0 - ease.y) + along(1.0) * ease.y
    };
    120.0 + 100.0 * widths.iter().copied().map(octave).sum::<f64>() / (widths.len() as f64).sqrt()
}

/// Each pixel is the mean of four points within it.
pub fn image([width, height]: [usize; 2], shade: impl Fn(Point) -> f64) -> GreyImage {
    let pixel = |index: usize| {
        let centre = Point::new((index % width) as f64, (index / width) as f64);
        let offsets = [[-0.375, -0.125], [0.125, -0.375], [0.375, 0.125], [-0.125, 0.375]];
        (offsets.map(|offset| shade(centre + Point::from(offset))).iter().sum::<f64>() / 4.0).round() as u8
    };
    GreyImage::new(width, height, (0..width * height).map(pixel).collect()).unwrap()
}

pub fn apply(homography: &Matrix3<f64>, at: Point) -> Point {
    homography.transform_point(&at.into()).coords
}

pub fn matrix(rows: [[f64; 3]; 3]) -> Matrix3<f64> {
    Matrix3::from_fn(|row, column| rows[row][column])
}

/// Takes `from` to `to`, stretching along the axes and then rotating.
pub fn motion(from: [f64; 2], stretch: [f64; 2], degrees: f64, to: [f64; 2]) -> Matrix3<f64> {
    Matrix3::new_translation(&Point::from(to))
        * Matrix3::new_rotation(degrees.to_radians())
        * Matrix3::new_nonuniform_scaling(&Point::from(stretch))
        * Matrix3::new_translation(&-Point::from(from))
}

/// The farthest that two homographies put a corner of an image apart.
pub fn corner_error(found: &Matrix3<f64>, truth: &Matrix3<f64>, size: [usize; 2]) -> f64 {
    let [right, bottom] = size.map(|side| side as f64 - 1.0);
    let corners = [[0.0, 0.0], [right, 0.0], [right, bottom], [0.0, bottom]].map(Point::from);
    corners.iter().map(|&corner| (apply(found, corner) - apply(truth, corner)).norm()).fold(0.0, f64::max)
}

/// The root mean square of the differences, once the first of each pair is scaled to the second's mean.
pub fn mismatch(pairs: &[(f64, f64)]) -> f64 {
    let gain = pairs.iter().map(|pair| pair.1).sum::<f64>() / pairs.iter().map(|pair| pair.0).sum::<f64>();
    (pairs.iter().map(|(found, truth)| (found * gain - truth).powi(2)).sum::<f64>() / pairs.len() as f64).sqrt()
}
