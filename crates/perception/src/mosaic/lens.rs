//! The radial distortion that the frames share, found from their alignments.
//!
//! A homography between two wide-angle frames is only a compromise, and a chain of them bends the mosaic.

use rayon::prelude::*;

use super::{Frame, links::Link};
use crate::align::homography::{Homography, Pair, Point};

/// Links that the search looks at, evenly spread.
const SAMPLED_LINKS: usize = 32;
/// The distortion is believed only if it leaves less than this share of the error, and that was worth removing.
const MAX_ERROR_LEFT: f64 = 0.75;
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
        let sampled: Vec<_> = links.iter().step_by(links.len().div_ceil(SAMPLED_LINKS)).collect();
        let error = |k: f64| {
            let errors: Vec<f64> = sampled.par_iter().map(|link| Self { k, ..ideal }.error(link)).collect();
            errors.iter().sum::<f64>() / errors.len() as f64
        };
        let before = error(0.0);
        let mut range = [-0.5, 0.2];
        if before < MIN_ERROR {
            return ideal;
        }
        for _ in 0..16 {
            let [low, high] = [1.0, 2.0].map(|thirds| range[0] + (range[1] - range[0]) * thirds / 3.0);
            range = if error(low) < error(high) { [range[0], high] } else { [low, range[1]] };
        }
        let k = (range[0] + range[1]) / 2.0;
        if error(k) < MAX_ERROR_LEFT * before { Self { k, ..ideal } } else { ideal }
    }

    /// A link's homography between straightened pixels.
    pub fn refit(&self, link: &Link) -> Homography {
        let direct = Homography::from_rows(link.alignment.homography);
        if self.k == 0.0 { direct } else { self.fit(link).unwrap_or(direct) }
    }

    fn fit(&self, link: &Link) -> Option<Homography> {
        let straight = |pair: &Pair| Pair { from: self.straighten(pair.from), to: self.straighten(pair.to), ..*pair };
        let pairs: Vec<_> = link.alignment.pairs.iter().map(straight).collect();
        let first = Homography::through(&pairs.iter().map(|&pair| (pair, 1.0)).collect::<Vec<_>>())?;
        Some(first.refitted(&pairs, 3))
    }

    /// The mean distance in the frame's own pixels, so that a lens gains nothing by shrinking them.
    fn error(&self, link: &Link) -> f64 {
        let homography = self.fit(link);
        let pairs = &link.alignment.pairs;
        let distance =
            |pair: &Pair| Some((self.bend(homography?.apply(self.straighten(pair.from))?)?.0 - pair.to).norm());
        let capped = |pair: &Pair| distance(pair).unwrap_or(f64::INFINITY).min(2.0 * pair.tolerance);
        pairs.iter().map(capped).sum::<f64>() / pairs.len() as f64
    }

    fn bulge(&self, at: Point) -> f64 {
        self.k * (at - self.centre).norm_squared() / self.centre.norm_squared()
    }

    pub fn straighten(&self, pixel: Point) -> Point {
        self.centre + (pixel - self.centre) / (1.0 + self.bulge(pixel))
    }

    /// The pixel of a straightened position, and how much a small area grows on the way.
    pub fn bend(&self, straight: Point) -> Option<(Point, f64)> {
        let root = Some(1.0 - 4.0 * self.bulge(straight)).filter(|&square| square > 0.0)?.sqrt();
        let factor = 2.0 / (1.0 + root);
        Some((self.centre + (straight - self.centre) * factor, factor * factor / root))
    }
}
