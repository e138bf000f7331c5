//! Decides whether the patches bear a homography out.

use nalgebra::Matrix2;

use super::{
    AlignError,
    homography::{Homography, Pair, Point},
    patch::Finding,
};

pub(super) const MIN_PATCHES: usize = 12;
/// Of the patches with texture. The rest may be hidden, moved, or off the plane.
const MIN_SHARE: f64 = 0.2;
/// The width of what agrees over the width of the overlap, in the direction where that is least.
const MIN_BREADTH: f64 = 0.3;

pub(super) struct Confirmed {
    pub homography: Homography,
    pub pairs: Vec<Pair>,
    pub residual: f64,
}

pub(super) fn judge(findings: &[(Point, Finding)], homography: Homography) -> Result<Confirmed, AlignError> {
    let overlap: Vec<_> = findings.iter().filter(|(_, finding)| !matches!(finding, Finding::Outside)).collect();
    let textured = overlap.iter().filter(|(_, finding)| !matches!(finding, Finding::Plain)).count();
    let agreeing: Vec<_> =
        overlap.iter().filter_map(|(_, finding)| finding.pair()).filter(|pair| pair.fits(&homography)).collect();
    let patches = agreeing.len();
    if (patches as f64) < MIN_SHARE * textured as f64 {
        return Err(AlignError::Contradicted);
    }
    let (covered, whole) = (scatter(agreeing.iter().map(|pair| pair.from)), scatter(overlap.iter().map(|at| at.0)));
    // Positive definite just when the agreeing patches are wide enough in every direction.
    let margin = covered - whole * MIN_BREADTH.powi(2);
    if patches < MIN_PATCHES || !(margin.m11 > 0.0 && margin.determinant() > 1e-9 * margin.trace().powi(2)) {
        return Err(AlignError::Narrow);
    }
    let squares: f64 = agreeing.iter().map(|pair| (pair.error(&homography) * pair.tolerance).powi(2)).sum();
    Ok(Confirmed { homography, pairs: agreeing, residual: (squares / patches as f64).sqrt() })
}

/// The covariance of some points.
fn scatter(points: impl ExactSizeIterator<Item = Point> + Clone) -> Matrix2<f64> {
    let count = points.len() as f64;
    let centre = points.clone().sum::<Point>() / count;
    points.map(|point| (point - centre) * (point - centre).transpose()).sum::<Matrix2<f64>>() / count
}
