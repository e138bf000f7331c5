//! Extracts SIFT features for image alignment, for each of its three searches: quick, dense and tilted. Here a "view"
//! is a resampled copy of the image, either scaled or compressed to simulate a camera tilt as in ASIFT.

use std::f64::consts::PI;

use nalgebra::{Matrix2, Rotation2};

use super::{
    Picture,
    descriptor::{Feature, features},
    float_image::FloatImage,
    homography::{Homography, Point},
};

/// The quick and tilted searches use a pyramid level with at most this many pixels. The dense search upsamples an image
/// that is no larger than this.
const MAX_VIEW_PIXELS: usize = 1_400_000;
/// The quick search upsamples only an image with at most this many pixels.
const MAX_QUICK_UPSAMPLED_PIXELS: usize = 100_000;
const MAX_QUICK_FEATURES: usize = 2_500;
const MAX_DENSE_FEATURES: usize = 60_000;
const MAX_TILTED_FEATURES: usize = 1_500;

pub(super) struct FeatureSet {
    /// The features, in the view's own pixels and the most useful first.
    pub features: Vec<Feature>,
    pub image_from_view: Homography,
}

/// A compression by `factor` along a direction, which is how a plane looks from `acos(1 / factor)` off its normal.
#[derive(Clone, Copy)]
pub(super) struct Tilt {
    factor: f64,
    direction: f64,
}

/// The tilts to simulate. SIFT itself tolerates a compression of about 1.5, so these leave no gap up to about 80
/// degrees.
pub(super) fn tilts() -> impl Iterator<Item = Tilt> {
    [(2.0, 5), (4.0, 10)].into_iter().flat_map(|(factor, count)| {
        (0..count).map(move |index| Tilt { factor, direction: PI * f64::from(index) / f64::from(count) })
    })
}

impl FeatureSet {
    pub fn quick(picture: &Picture) -> Self {
        Self::upright(picture.level_within(MAX_VIEW_PIXELS), MAX_QUICK_UPSAMPLED_PIXELS, MAX_QUICK_FEATURES)
    }

    pub fn dense(picture: &Picture) -> Self {
        Self::upright(picture.level_within(usize::MAX), MAX_VIEW_PIXELS, MAX_DENSE_FEATURES)
    }

    /// An image of at most `doubled_up_to` pixels is first upsampled by 2, which reveals its finest features.
    fn upright((image, image_from_view): (&FloatImage, Homography), doubled_up_to: usize, max_count: usize) -> Self {
        if image.values.len() > doubled_up_to {
            return Self { features: features(image.clone(), max_count), image_from_view };
        }
        let doubled = FloatImage::from_fn(2 * image.width - 1, 2 * image.height - 1, |x, y| {
            image.sample_clamped(x as f32 / 2.0, y as f32 / 2.0)
        });
        Self {
            features: features(doubled, max_count),
            image_from_view: Homography::scaling(0.5, Point::zeros()).then(&image_from_view),
        }
    }

    pub fn tilted(picture: &Picture, Tilt { factor, direction }: Tilt) -> Self {
        // Rotating a long strip makes an image as large as the square of its length.
        let [low, high] = picture.bounds();
        let elongation = (high - low).max() / (high - low).min();
        let (image, image_from_view) =
            picture.level_within((MAX_VIEW_PIXELS as f64 / (elongation / 2.0).max(1.0)) as usize);

        let rotation = Rotation2::new(direction).into_inner();
        let size = Point::new(image.width as f64, image.height as f64);
        let extent = (rotation.transpose().abs() * size).component_div(&Point::new(factor, 1.0));
        let linear = rotation * Matrix2::new(factor, 0.0, 0.0, 1.0);
        let offset = (size - linear * extent) / 2.0;

        // A triangular filter along the compression keeps it from aliasing.
        let radius = factor as i32;
        let compressed = FloatImage::from_fn(extent.x.ceil() as usize, extent.y.ceil() as usize, |x, y| {
            let centre = linear * Point::new(x as f64, y as f64) + offset;
            let tap = |along: i32| {
                let at = centre + rotation.column(0) * f64::from(along);
                (radius - along.abs()) as f32 * image.sample(at.x as f32, at.y as f32)
            };
            (1 - radius..radius).map(tap).sum::<f32>() / (radius * radius) as f32
        });
        Self {
            features: features(compressed, MAX_TILTED_FEATURES),
            image_from_view: Homography::affine(linear, offset).then(&image_from_view),
        }
    }
}
