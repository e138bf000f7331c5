//! The stage `matching`.
//!
//! Only counts leave a backend. So the matches that brute force finds are placed where one motion puts them, and all
//! other features at random: if as many matches are found and all are inliers, they are the same ones.

use rand::RngExt;
use viewcast_engine::Engine;
use viewcast_shaders::constants::MAX_DISTANCE;

use crate::{
    Case,
    fixtures::*,
    reference::features::{Descriptor, matches},
    synthetic::{Rig, any_pixel, solve},
};

pub const CASES: &[Case] = cases![
    matches_are_those_of_brute_force_at_any_count,
    the_most_features_are_matched_as_by_brute_force,
    a_tie_goes_to_the_earlier_feature,
    descriptors_that_differ_too_much_do_not_match,
];

const MIN_INLIERS: u32 = 6;

/// Returns each pair's number of matches.
fn check(engine: &Engine, max_features: u32, views: &[[Vec<Descriptor>; 2]]) -> Vec<u32> {
    let (rig, random) = (Rig::ordinary(), &mut random(4));
    let (mut pairs, mut expected) = (Vec::new(), Vec::new());
    for both in views {
        let mut placed =
            both.each_ref().map(|view| view.iter().map(|&bits| (any_pixel(random), bits)).collect::<Vec<_>>());
        let mutual = matches(&both[0], &both[1]);
        for (&[i, j], [from, to]) in mutual.iter().zip(rig.matches(mutual.len(), || any_pixel(random))) {
            (placed[0][i].0, placed[1][j].0) = (from, to);
        }
        pairs.push(rig.pair_of(placed));
        expected.push(mutual.len() as u32);
    }
    let motions = solve(engine, &settings(|s| (s.max_features, s.min_inliers) = (max_features, MIN_INLIERS)), &pairs);
    for ((motion, &count), [from, to]) in motions.iter().zip(&expected).zip(views) {
        let inliers = if count >= MIN_INLIERS { count } else { 0 };
        assert_eq!((motion.matches, motion.inliers), (count, inliers), "{} features against {}", from.len(), to.len());
        assert!(inliers > 0 || motion.solved == 0);
    }
    expected
}

/// Both views draw on one stock of descriptors and flip a few bits, so that rivals and ties are common.
fn related(random: &mut Random, counts: [usize; 2]) -> [Vec<Descriptor>; 2] {
    let stock: Vec<Descriptor> = (0..=counts[0].min(counts[1]) / 2).map(|_| random.random()).collect();
    let mut draw = || {
        let mut descriptor = stock[random.random_range(0..stock.len())];
        for _ in 0..[0, 1, 2, 30, 60][random.random_range(0..5)] {
            descriptor[random.random_range(0..8)] ^= 1 << random.random_range(0..32);
        }
        descriptor
    };
    counts.map(|count| (0..count).map(|_| draw()).collect())
}

fn matches_are_those_of_brute_force_at_any_count(engine: &Engine) {
    let counts = [0, 1, 2, 15, 16, 17, 31, 32, 33, 63, 64, 65, 127, 128, 129, 255, 256, 257, 500];
    let sizes = counts.into_iter().flat_map(|count| [[count, count], [count, 90], [91, count]]);
    let random = &mut random(5);
    let found = check(engine, 500, &sizes.map(|sizes| related(random, sizes)).collect::<Vec<_>>());
    assert!(found.iter().filter(|&&count| count >= MIN_INLIERS).count() > 35, "{found:?}");
}

fn the_most_features_are_matched_as_by_brute_force(engine: &Engine) {
    let random = &mut random(6);
    let found = check(engine, 2048, &[related(random, [2048, 2048]), related(random, [2047, 1793])]);
    assert!(found.iter().all(|&count| count > 500), "{found:?}");
}

fn a_tie_goes_to_the_earlier_feature(engine: &Engine) {
    let random = &mut random(7);
    let once: Vec<Descriptor> = (0..100).map(|_| random.random()).collect();
    let (repeated, doubled) = (once.repeat(4), once.iter().flat_map(|&bits| [bits, bits]).collect::<Vec<_>>());
    let views = [[&once, &repeated], [&repeated, &once], [&doubled, &repeated], [&repeated, &doubled]];
    assert_eq!(check(engine, 500, &views.map(|pair| pair.map(Vec::clone))), [100; 4]);
}

fn descriptors_that_differ_too_much_do_not_match(engine: &Engine) {
    let with_bits =
        |count: u32| std::array::from_fn(|word| ((1u64 << count.saturating_sub(32 * word as u32).min(32)) - 1) as u32);
    // A distance of 256 would be 0 in a byte.
    let views = [0, MAX_DISTANCE, MAX_DISTANCE + 1, 255, 256].map(|count| [vec![[0; 8]], vec![with_bits(count)]]);
    assert_eq!(check(engine, 500, &views), [1, 1, 0, 0, 0]);
}
