//! Estimates the radial lens distortion that a mosaic's frames share, from its links (the alignments between pairs of
//! frames).
//!
//! A homography between two wide-angle frames is only approximate, and a chain of them bends the mosaic.

use rayon::prelude::*;

use super::{Frame, links::Link};
use crate::align::homography::{Correspondence, Homography, Point};

/// The search uses at most this many links, evenly spread.
const MAX_LINKS: usize = 32;
/// An estimate is accepted only if it leaves less than this fraction of the error.
const MAX_ERROR_LEFT: f64 = 0.75;
/// With a smaller mean error in pixels, there is no distortion worth removing.
const MIN_ERROR: f64 = 0.1;

/// The division model: a pixel at `r` from the centre, in half diagonals, belongs at `r / (1 + k r^2)`.
#[derive(Clone, Copy)]
pub(super) struct Lens {
    pub k: f64,
    centre: Point,
}

impl Lens {
    /// Frames of different sizes are not from one camera, and are taken to have no distortion.
    pub fn estimate(frames: &[Frame<'_>], links: &[Link]) -> Self {
        let size = |frame: &Frame<'_>| Point::new(frame.image.width() as f64, frame.image.height() as f64);
        let ideal = Self { k: 0.0, centre: size(&frames[0]).add_scalar(-1.0) / 2.0 };
        if links.is_empty() || frames.iter().any(|frame| size(frame) != size(&frames[0])) {
            return ideal;
        }

        let sampled: Vec<_> = links.iter().step_by(links.len().div_ceil(MAX_LINKS)).collect();
        let error = |k: f64| {
            let errors: Vec<f64> = sampled.par_iter().map(|link| Self { k, ..ideal }.error(link)).collect();
            errors.iter().sum::<f64>() / errors.len() as f64
        };
        let initial_error = error(0.0);
        if initial_error < MIN_ERROR {
            return ideal;
        }

        // A ternary search finds the minimum of the error.
        let mut range = [-0.5, 0.2];
        for _ in 0..16 {
            let [low, high] = [1.0, 2.0].map(|thirds| range[0] + (range[1] - range[0]) * thirds / 3.0);
            range = if error(low) < error(high) { [range[0], high] } else { [low, range[1]] };
        }
        let k = (range[0] + range[1]) / 2.0;
        if error(k) < MAX_ERROR_LEFT * initial_error { Self { k, ..ideal } } else { ideal }
    }

    /// A link's homography between undistorted pixels.
    pub fn refit(&self, link: &Link) -> Homography {
        let direct = Homography::from_rows(link.alignment.homography);
        if self.k == 0.0 { direct } else { self.fit(link).unwrap_or(direct) }
    }

    fn fit(&self, link: &Link) -> Option<Homography> {
        let undistorted = |pair: &Correspondence| Correspondence {
            from: self.undistort(pair.from),
            to: self.undistort(pair.to),
            ..*pair
        };
        let pairs: Vec<_> = link.alignment.pairs.iter().map(undistorted).collect();
        let first = Homography::fit(&pairs.iter().map(|&pair| (pair, 1.0)).collect::<Vec<_>>())?;
        Some(first.refitted(&pairs, 3))
    }

    /// The mean reprojection error in distorted pixels, so that a model cannot lower it just by shrinking the image.
    fn error(&self, link: &Link) -> f64 {
        let homography = self.fit(link);
        let pairs = &link.alignment.pairs;
        let distance = |pair: &Correspondence| {
            let (predicted, _) = self.distort(homography?.apply(self.undistort(pair.from))?)?;
            Some((predicted - pair.to).norm())
        };
        let capped = |pair: &Correspondence| distance(pair).unwrap_or(f64::INFINITY).min(2.0 * pair.tolerance);
        pairs.iter().map(capped).sum::<f64>() / pairs.len() as f64
    }

    /// The term `k r^2` at a position.
    fn radial_term(&self, at: Point) -> f64 {
        self.k * (at - self.centre).norm_squared() / self.centre.norm_squared()
    }

    pub fn undistort(&self, pixel: Point) -> Point {
        self.centre + (pixel - self.centre) / (1.0 + self.radial_term(pixel))
    }

    /// The pixel of an undistorted position, and the factor by which a small area grows.
    pub fn distort(&self, undistorted: Point) -> Option<(Point, f64)> {
        let discriminant = 1.0 - 4.0 * self.radial_term(undistorted);
        let root = (discriminant > 0.0).then(|| discriminant.sqrt())?;
        let factor = 2.0 / (1.0 + root);
        Some((self.centre + (undistorted - self.centre) * factor, factor * factor / root))
    }
}
