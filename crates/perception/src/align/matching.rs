//! Matches the SIFT features of two images by nearest descriptor, with Lowe's ratio test. Alignment fits a homography
//! to the matches.

use std::collections::HashSet;

use nalgebra::{Matrix2, Rotation2};
use rayon::prelude::*;

use super::{
    descriptor::{DESCRIPTOR_NORM, Feature},
    homography::{Correspondence, Point},
};

/// The nearest descriptor's distance must be below this fraction of the second nearest's.
const MAX_RATIO: f32 = 0.85;
/// Limits the run time. If two feature sets would need more comparisons, both are truncated by the same fraction.
const MAX_COMPARISONS: usize = 100_000_000;
const MAX_MATCHES: usize = 2_000;
/// The maximum reprojection error of a true match, in the pixels of the coarser image.
const TOLERANCE: f64 = 3.0;

pub(super) struct Match {
    pub pair: Correspondence,
    /// The rotation and the change of scale from one feature to the other.
    pub similarity: Matrix2<f64>,
}

/// Returns the matches, the most distinct first. No position is used twice.
pub(super) fn between(from: &[Feature], to: &[Feature]) -> Vec<Match> {
    let is_swapped = from.len() > to.len();
    let (few, many) = if is_swapped { (to, from) } else { (from, to) };
    let fraction = (MAX_COMPARISONS as f64 / (few.len() * many.len()) as f64).sqrt().min(1.0);
    let [few, many] = [few, many].map(|all| &all[..(all.len() as f64 * fraction) as usize]);

    let mut found: Vec<_> = few.par_chunks(32).flat_map_iter(|block| nearest(block, many)).collect();
    found.sort_by(|a, b| a.0.total_cmp(&b.0));

    let mut taken = [HashSet::new(), HashSet::new()];
    let grid_cell = |at: Point| [at.x, at.y].map(|along| (along / 2.0) as i64);
    let pairs = found.into_iter().map(|(_, one, other)| if is_swapped { (other, one) } else { (one, other) });
    pairs
        .filter(|(from, to)| taken[0].insert(grid_cell(from.position)) && taken[1].insert(grid_cell(to.position)))
        .take(MAX_MATCHES)
        .map(|(from, to)| {
            let scale = to.size / from.size;
            Match {
                pair: Correspondence { from: from.position, to: to.position, tolerance: TOLERANCE * scale.max(1.0) },
                similarity: Rotation2::new(to.orientation - from.orientation).into_inner() * scale,
            }
        })
        .collect()
}

/// Returns the distance ratio and both features of each match that passes the ratio test. `block` is small enough to
/// stay in the CPU cache while all of `others` are compared with it.
fn nearest<'a>(block: &'a [Feature], others: &'a [Feature]) -> Vec<(f32, &'a Feature, &'a Feature)> {
    // For each feature: its highest similarity, its second highest, and the index of the best match.
    let mut best_two = vec![(0, 0, 0); block.len()];
    for (index, other) in others.iter().enumerate() {
        for (feature, (best, second, best_index)) in block.iter().zip(&mut best_two) {
            let similarity = dot(&feature.descriptor, &other.descriptor);
            if similarity > *best {
                *second = *best;
                *best = similarity;
                *best_index = index;
            } else if similarity > *second {
                *second = similarity;
            }
        }
    }

    // The minimum allows for the rounding of the descriptors, and keeps two equal candidates from looking distinct.
    let distance = |similarity: i32| (1.0 - similarity as f32 / DESCRIPTOR_NORM.powi(2)).max(1e-3).sqrt();
    let ratios = best_two.into_iter().map(|(best, second, index)| (distance(best) / distance(second), index));
    let distinct = ratios.zip(block).filter(|((ratio, _), _)| *ratio < MAX_RATIO);
    distinct.map(|((ratio, index), feature)| (ratio, feature, &others[index])).collect()
}

/// The sum cannot overflow. Wrapping arithmetic lets it vectorise in builds that check for overflow.
fn dot(a: &[i16; 128], b: &[i16; 128]) -> i32 {
    a.iter().zip(b).fold(0, |sum, (&a, &b)| sum.wrapping_add(i32::from(a).wrapping_mul(i32::from(b))))
}
