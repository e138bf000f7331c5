//! Says whether a GPU's results for a view or a pair agree with the CPU's, for the checks that `auto` makes as it goes.
//!
//! On flat ground, images and features must be the same bytes. Elsewhere the bounds are several times what rounding
//! explains, so that a sound GPU is never given up.

use std::collections::BTreeSet;

use viewcast_shaders::layouts::Feature;

use super::{Odometry, Rendering, relief::DepthLattice};

/// The fraction of a view's pixels, depths or corners that may differ on relief.
const MAX_DIFFERING: f64 = 0.05;
/// A difference in a count that is always allowed, since a fraction of a small count is nothing.
const COUNT_SLACK: f64 = 10.0;
/// The features of a view on relief that are looked for among the GPU's. A quarter must be found.
const SOUGHT_FEATURES: usize = 32;

fn is_near(found: u32, expected: u32) -> bool {
    f64::from(found.abs_diff(expected)) <= COUNT_SLACK + MAX_DIFFERING * f64::from(expected)
}

fn are_mostly<T>(found: &[T], expected: &[T], is_same: impl Fn(&T, &T) -> bool) -> bool {
    let differing = found.iter().zip(expected).filter(|(found, expected)| !is_same(found, expected)).count();
    found.len() == expected.len() && differing as f64 <= COUNT_SLACK + MAX_DIFFERING * expected.len() as f64
}

pub(super) fn corners(found: u32, expected: u32, is_flat: bool) -> bool {
    if is_flat { found == expected } else { is_near(found, expected) }
}

/// The backends list a tile's corners in different orders.
pub(super) fn map_corners(found: &[u32], expected: &[u32]) -> bool {
    found.len() == expected.len() && BTreeSet::from_iter(found) == BTreeSet::from_iter(expected)
}

pub(super) fn landmarks(found: u32, expected: u32) -> bool {
    is_near(found, expected)
}

pub(super) fn renderings(found: &Rendering, expected: &Rendering, is_flat: bool) -> bool {
    if is_flat {
        return found == expected;
    }
    are_mostly(found.image.pixels(), expected.image.pixels(), |found, expected| found.abs_diff(*expected) <= 2)
}

pub(super) fn depths(found: &DepthLattice, expected: &DepthLattice) -> bool {
    // The backends pad their rows differently.
    let unpadded = |lattice: &DepthLattice| -> Vec<f32> {
        let rows = lattice.values.chunks(lattice.stride).take(lattice.size[1]);
        rows.flat_map(|row| &row[..lattice.size[0]]).copied().collect()
    };
    are_mostly(&unpadded(found), &unpadded(expected), |found, expected| {
        (found - expected).abs() <= 0.02 * expected.abs()
    })
}

pub(super) fn features(found: &[Feature], expected: &[Feature], is_flat: bool) -> bool {
    if is_flat {
        return found == expected;
    }

    let is_same = |a: &Feature, b: &Feature| {
        let differing_bits: u32 = a.descriptor.iter().zip(&b.descriptor).map(|(a, b)| (a ^ b).count_ones()).sum();
        (0..2).all(|axis| (a.position[axis] - b.position[axis]).abs() <= 1.0) && differing_bits <= 8
    };
    let sought = expected.iter().step_by((expected.len() / SOUGHT_FEATURES).max(1)).take(SOUGHT_FEATURES);
    let located = sought.filter(|feature| found.iter().any(|other| is_same(feature, other))).count();
    is_near(found.len() as u32, expected.len() as u32)
        && (expected.len() < SOUGHT_FEATURES || 4 * located >= SOUGHT_FEATURES)
}

/// Rounding can tip RANSAC to another solution. So only pairs with ample inliers are judged, and one may differ.
pub(super) fn motions(found: &[Odometry], expected: &[Odometry], min_inliers: u32) -> bool {
    let errors = |result: &Odometry| result.error.zip(result.expected_error);
    let is_far = |(found, expected): &(&Odometry, &Odometry)| {
        let Some((error, spread)) = errors(expected).filter(|_| expected.inliers >= 2 * min_inliers) else {
            return false;
        };
        !errors(found)
            .is_some_and(|found| (found.0 - error).abs() <= 3.0 * spread && (found.1 - spread).abs() <= spread)
    };

    let pairs = || found.iter().zip(expected);
    pairs().all(|(found, expected)| is_near(found.matches, expected.matches))
        && pairs().filter(is_far).count() <= (expected.len() / 4).max(1)
}
