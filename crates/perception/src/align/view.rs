//! The features of a picture, seen at one size and from one side.

use std::f64::consts::PI;

use nalgebra::{Matrix2, Rotation2};

use super::{
    Picture,
    describe::{Feature, features},
    homography::{Homography, Point},
    plane::Plane,
};

pub(super) struct View {
    /// In the view's own pixels, the most useful first.
    pub features: Vec<Feature>,
    pub to_image: Homography,
}

/// A squeeze by `factor` along a direction, which is how a plane looks from `acos(1 / factor)` off its normal.
#[derive(Clone, Copy)]
pub(super) struct Tilt {
    factor: f64,
    direction: f64,
}

/// Features bear a squeeze of about 1.5 unaided, so these leave no gap up to about 80 degrees.
pub(super) fn tilts() -> impl Iterator<Item = Tilt> {
    [(2.0, 5), (4.0, 10)].into_iter().flat_map(|(factor, count)| {
        (0..count).map(move |index| Tilt { factor, direction: PI * f64::from(index) / f64::from(count) })
    })
}

impl View {
    pub fn quick(picture: &Picture) -> Self {
        Self::upright(picture.level_within(1_400_000), 100_000, 2_500)
    }

    pub fn dense(picture: &Picture) -> Self {
        Self::upright(picture.level_within(usize::MAX), 1_400_000, 60_000)
    }

    /// Doubling a small plane uncovers its finest features.
    fn upright((plane, to_image): (&Plane, Homography), doubled_up_to: usize, most: usize) -> Self {
        if plane.values.len() > doubled_up_to {
            return Self { features: features(plane.clone(), most), to_image };
        }
        let doubled = Plane::from_fn(2 * plane.width - 1, 2 * plane.height - 1, |x, y| {
            plane.sample_clamped(x as f32 / 2.0, y as f32 / 2.0)
        });
        Self { features: features(doubled, most), to_image: Homography::scaling(0.5, Point::zeros()).then(&to_image) }
    }

    pub fn tilted(picture: &Picture, Tilt { factor, direction }: Tilt) -> Self {
        // Turning a long strip makes a plane as large as the square of its length.
        let [low, high] = picture.bounds();
        let elongation = (high - low).max() / (high - low).min();
        let (plane, to_image) = picture.level_within((1.4e6 / (elongation / 2.0).max(1.0)) as usize);

        let turn = Rotation2::new(direction).into_inner();
        let size = Point::new(plane.width as f64, plane.height as f64);
        let extent = (turn.transpose().abs() * size).component_div(&Point::new(factor, 1.0));
        let linear = turn * Matrix2::new(factor, 0.0, 0.0, 1.0);
        let offset = (size - linear * extent) / 2.0;
        // A tent along the squeeze keeps it from aliasing.
        let reach = factor as i32;
        let squeezed = Plane::from_fn(extent.x.ceil() as usize, extent.y.ceil() as usize, |x, y| {
            let centre = linear * Point::new(x as f64, y as f64) + offset;
            let tap = |along: i32| {
                let at = centre + turn.column(0) * f64::from(along);
                (reach - along.abs()) as f32 * plane.sample(at.x as f32, at.y as f32)
            };
            (1 - reach..reach).map(tap).sum::<f32>() / (reach * reach) as f32
        });
        Self { features: features(squeezed, 1_500), to_image: Homography::affine(linear, offset).then(&to_image) }
    }
}
