//! Pairs the features that look alike, and unlike any other.

use std::collections::HashSet;

use nalgebra::{Matrix2, Rotation2};
use rayon::prelude::*;

use super::{
    describe::{DESCRIPTOR_NORM, Feature},
    homography::{Pair, Point},
};

/// The nearest descriptor's distance over the second nearest's.
const MAX_RATIO: f32 = 0.85;
/// Bounds the time. A small picture leaves most of it to the large one in which it is sought.
const MAX_COMPARISONS: usize = 100_000_000;
const MAX_MATCHES: usize = 2_000;
/// How far a true match may lie from the homography, in the coarser view's pixels.
const TOLERANCE: f64 = 3.0;

pub(super) struct Match {
    pub pair: Pair,
    /// The turn and the change of size from one feature to the other.
    pub similarity: Matrix2<f64>,
}

/// The most distinct matches first. No place is used twice.
pub(super) fn between(from: &[Feature], to: &[Feature]) -> Vec<Match> {
    let is_swapped = from.len() > to.len();
    let (few, many) = if is_swapped { (to, from) } else { (from, to) };
    let share = (MAX_COMPARISONS as f64 / (few.len() * many.len()) as f64).sqrt().min(1.0);
    let [few, many] = [few, many].map(|all| &all[..(all.len() as f64 * share) as usize]);

    let mut found: Vec<_> = few.par_chunks(32).flat_map_iter(|block| nearest(block, many)).collect();
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut taken = [HashSet::new(), HashSet::new()];
    let place = |at: Point| [at.x, at.y].map(|along| (along / 2.0) as i64);
    let pairs = found.into_iter().map(|(_, one, other)| if is_swapped { (other, one) } else { (one, other) });
    pairs
        .filter(|(from, to)| taken[0].insert(place(from.position)) && taken[1].insert(place(to.position)))
        .take(MAX_MATCHES)
        .map(|(from, to)| {
            let growth = to.size / from.size;
            Match {
                pair: Pair { from: from.position, to: to.position, tolerance: TOLERANCE * growth.max(1.0) },
                similarity: Rotation2::new(to.direction - from.direction).into_inner() * growth,
            }
        })
        .collect()
}

/// The ratio and both features of each distinct match. A block stays in the cache while `others` stream past it.
fn nearest<'a>(block: &'a [Feature], others: &'a [Feature]) -> Vec<(f32, &'a Feature, &'a Feature)> {
    let mut leaders = vec![(0, 0, 0); block.len()];
    for (index, other) in others.iter().enumerate() {
        for (feature, (best, second, best_index)) in block.iter().zip(&mut leaders) {
            let likeness = dot(&feature.descriptor, &other.descriptor);
            if likeness > *best {
                *second = *best;
                *best = likeness;
                *best_index = index;
            } else if likeness > *second {
                *second = likeness;
            }
        }
    }
    // The floor is the rounding of the descriptors, and keeps two equal candidates from looking distinct.
    let distance = |likeness: i32| (1.0 - likeness as f32 / DESCRIPTOR_NORM.powi(2)).max(1e-3).sqrt();
    let ratios = leaders.into_iter().map(|(best, second, index)| (distance(best) / distance(second), index));
    let distinct = ratios.zip(block).filter(|((ratio, _), _)| *ratio < MAX_RATIO);
    distinct.map(|((ratio, index), feature)| (ratio, feature, &others[index])).collect()
}

/// It cannot overflow; saying so lets it vectorise where overflow is checked.
fn dot(a: &[i16; 128], b: &[i16; 128]) -> i32 {
    a.iter().zip(b).fold(0, |sum, (&a, &b)| sum.wrapping_add(i32::from(a).wrapping_mul(i32::from(b))))
}
