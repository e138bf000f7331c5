//! Refines image alignment's homography from coarse to fine. Each round tracks a grid of patches from the first image
//! (A) into the second (B), across their overlap, and refits the homography to them.

use rayon::prelude::*;

use super::{
    AlignError, Picture,
    homography::{Homography, Point, bounds, grid},
    patch::{SIDE, track},
    verification::{MIN_PATCHES, Verified, verify},
};

const MAX_PATCHES: f64 = 900.0;
/// Patches lie at least this many samples apart. Closer ones would repeat each other's evidence.
const MIN_SPACING: f64 = 6.0;

pub(super) fn refine(a: &Picture, b: &Picture, mut homography: Homography) -> Result<Verified, AlignError> {
    let overlap = Overlap::of(a, b, &homography).ok_or(AlignError::Unmatched)?;
    // Each round extends the fit a little farther from the matched features, so the coarsest scale is repeated.
    let coarsest = (overlap.side_in_samples() / 400.0).log2().ceil().clamp(1.0, 8.0) as i32;

    let mut best: Result<Verified, _> = Err(AlignError::Contradicted);
    for octave in [coarsest; 2].into_iter().chain((0..=coarsest).rev()).chain([0]) {
        let Some(overlap) = Overlap::of(a, b, &homography) else { break };
        let step = 2_f64.powi(octave);
        let results: Vec<_> =
            overlap.patch_centres(step).into_par_iter().map(|at| (at, track(a, b, &homography, at, step))).collect();
        let pairs: Vec<_> = results.iter().filter_map(|(_, result)| result.pair()).collect();
        let fitted = if pairs.len() >= MIN_PATCHES { homography.refitted(&pairs, 8) } else { homography };

        match (verify(&results, fitted, SIDE as f64 * step * overlap.sample_width), &best) {
            // A blurred or noisy image has fewer good patches at its finest step than at the one before.
            (Ok(finer), Ok(coarser)) if 2 * finer.pairs.len() < coarser.pairs.len() => break,
            (Err(_), Ok(_)) => break,
            (latest, _) => {
                best = latest;
                homography = fitted;
            }
        }
    }
    best
}

/// The part of A that B shows too.
struct Overlap {
    bounds: [Point; 2],
    /// The width of a pixel of the coarser image, in A's pixels.
    sample_width: f64,
}

impl Overlap {
    fn of(a: &Picture, b: &Picture, homography: &Homography) -> Option<Self> {
        let shows = |picture: &Picture, at: Point| !picture.sample(0, at).is_nan();
        let is_shared = |at: &Point| shows(a, *at) && homography.apply(*at).is_some_and(|to| shows(b, to));

        // Either image may be tiny within the other, and fall between the points of the other's grid.
        let inverse = homography.inverse();
        let from_b = grid(b.bounds(), [48; 2]).filter_map(|at| inverse.apply(at));
        let shared: Vec<_> = grid(a.bounds(), [48; 2]).chain(from_b).filter(is_shared).collect();

        let bounds = bounds(shared.iter().copied())?;
        let scale = homography.area_scale(shared.iter().sum::<Point>() / shared.len() as f64).sqrt();
        Some(Self { bounds, sample_width: a.finest_step().max(b.finest_step() / scale) })
    }

    fn size(&self) -> Point {
        self.bounds[1] - self.bounds[0]
    }

    fn side_in_samples(&self) -> f64 {
        self.size().product().sqrt() / self.sample_width
    }

    fn patch_centres(&self, step: f64) -> Vec<Point> {
        let spacing = (self.size().product() / MAX_PATCHES).sqrt().max(MIN_SPACING * step * self.sample_width);
        grid(self.bounds, self.size().map(|length| (length / spacing).ceil() as usize).into()).collect()
    }
}
