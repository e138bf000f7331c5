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

/// `patch_width` is in A's pixels.
pub(super) fn judge(
    findings: &[(Point, Finding)],
    homography: Homography,
    patch_width: f64,
) -> Result<Confirmed, AlignError> {
    let overlap: Vec<_> = findings.iter().filter(|(_, finding)| !matches!(finding, Finding::Outside)).collect();
    let textured = overlap.iter().filter(|(_, finding)| !matches!(finding, Finding::Plain)).count();
    let agreeing: Vec<_> =
        overlap.iter().filter_map(|(_, finding)| finding.pair()).filter(|pair| pair.fits(&homography)).collect();
    let patches = agreeing.len();
    if (patches as f64) < MIN_SHARE * textured as f64 {
        return Err(AlignError::Contradicted);
    }
    let covered = scatter(agreeing.iter().map(|pair| pair.from));
    let whole = scatter(overlap.iter().map(|at| at.0));
    // A patch agrees if only its rim reaches what matches, so that is narrower than the patches by one of them.
    let is_wide = |direction: Point| {
        let width = |scatter: Matrix2<f64>| (12.0 * direction.dot(&(scatter * direction))).sqrt();
        width(covered) - patch_width > MIN_BREADTH * width(whole)
    };
    let mut directions =
        (0..36).map(|step| f64::from(5 * step).to_radians()).map(|turn| Point::new(turn.cos(), turn.sin()));
    if patches < MIN_PATCHES || !directions.all(is_wide) {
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
