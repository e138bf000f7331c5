//! Decides whether the patches tracked between two images confirm a homography: enough of them must agree with it, and
//! they must be spread across the overlap. It is the last step of image alignment.

use nalgebra::Matrix2;

use super::{
    AlignError,
    homography::{Correspondence, Homography, Point},
    patch::PatchResult,
};

pub(super) const MIN_PATCHES: usize = 12;
/// This fraction of the patches with texture must agree. The rest may be hidden, moved, or off the plane.
const MIN_INLIER_FRACTION: f64 = 0.2;
/// In every direction, the patches that agree must span this fraction of the overlap's width.
const MIN_WIDTH_FRACTION: f64 = 0.3;

pub(super) struct Verified {
    pub homography: Homography,
    pub pairs: Vec<Correspondence>,
    pub residual: f64,
}

/// Checks the tracked patches against `homography`. `patch_width` is in the first image's pixels.
pub(super) fn verify(
    results: &[(Point, PatchResult)],
    homography: Homography,
    patch_width: f64,
) -> Result<Verified, AlignError> {
    let overlap: Vec<_> = results.iter().filter(|(_, result)| !matches!(result, PatchResult::Outside)).collect();
    let textured = overlap.iter().filter(|(_, result)| !matches!(result, PatchResult::Textureless)).count();
    let agreeing: Vec<_> =
        overlap.iter().filter_map(|(_, result)| result.pair()).filter(|pair| pair.fits(&homography)).collect();
    let patches = agreeing.len();
    if (patches as f64) < MIN_INLIER_FRACTION * textured as f64 {
        return Err(AlignError::Contradicted);
    }

    let covered = covariance(agreeing.iter().map(|pair| pair.from));
    let whole = covariance(overlap.iter().map(|(position, _)| *position));
    // A patch can agree when only its edge covers matching texture, so one patch's width is taken off.
    let is_wide = |direction: Point| {
        let width = |covariance: Matrix2<f64>| (12.0 * direction.dot(&(covariance * direction))).sqrt();
        width(covered) - patch_width > MIN_WIDTH_FRACTION * width(whole)
    };
    let mut directions =
        (0..36).map(|step| f64::from(5 * step).to_radians()).map(|angle| Point::new(angle.cos(), angle.sin()));
    if patches < MIN_PATCHES || !directions.all(is_wide) {
        return Err(AlignError::Narrow);
    }

    let squares: f64 = agreeing.iter().map(|pair| (pair.error(&homography) * pair.tolerance).powi(2)).sum();
    Ok(Verified { homography, pairs: agreeing, residual: (squares / patches as f64).sqrt() })
}

fn covariance(points: impl ExactSizeIterator<Item = Point> + Clone) -> Matrix2<f64> {
    let count = points.len() as f64;
    let centre = points.clone().sum::<Point>() / count;
    points.map(|point| (point - centre) * (point - centre).transpose()).sum::<Matrix2<f64>>() / count
}
