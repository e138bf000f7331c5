//! The stage `matching`.
//!
//! Only counts leave a backend. So the matches that brute force finds are placed where one motion puts them, and all
//! other features at random: if as many matches are found and all are inliers, they are the same ones.

use rand::RngExt;
use viewcast_core::View;
use viewcast_engine::{
    Engine, ViewSettings,
    internals::{CameraPose, Scene, job},
};
use viewcast_shaders::{constants::MAX_DISTANCE, layouts::PairJob};

use crate::{
    Case,
    fixtures::*,
    reference::{
        features::{Descriptor, matches},
        pinhole::Pinhole,
    },
    synthetic::{Rig, any_pixel, full_camera, solve},
};

pub const CASES: &[Case] = cases![
    matches_are_those_of_brute_force_at_any_count,
    the_most_features_are_matched_as_by_brute_force,
    a_tie_goes_to_the_earlier_feature,
    descriptors_that_differ_too_much_do_not_match,
    a_twin_that_the_motion_rules_out_takes_no_match_away,
    every_match_that_the_motion_allows_is_found,
];
pub const GPU_CASES: &[Case] = cases![search_boxes_admit_the_same_rivals_as_on_the_cpu];

const MIN_INLIERS: u32 = 6;

/// Returns each pair's number of matches.
fn check(engine: &Engine, max_features: u32, views: &[[Vec<Descriptor>; 2]]) -> Vec<u32> {
    let rig = Rig::ordinary();
    let random = &mut random(4);
    let mut pairs = Vec::new();
    let mut expected = Vec::new();
    for both in views {
        let mut placed =
            both.each_ref().map(|view| view.iter().map(|&bits| (any_pixel(random), bits)).collect::<Vec<_>>());
        let mutual = matches(&both[0], &both[1]);
        for (&[i, j], [from, to]) in mutual.iter().zip(rig.matches(mutual.len(), || any_pixel(random))) {
            placed[0][i].0 = from;
            placed[1][j].0 = to;
        }
        pairs.push(rig.pair_of(placed));
        expected.push(mutual.len() as u32);
    }
    let motions = solve(
        engine,
        &settings(|s| {
            s.max_features = max_features;
            s.min_inliers = MIN_INLIERS;
        }),
        &pairs,
    );
    for ((motion, &count), [from, to]) in motions.iter().zip(&expected).zip(views) {
        let inliers = if count >= MIN_INLIERS { count } else { 0 };
        assert_eq!((motion.matches, motion.inliers), (count, inliers), "{} features against {}", from.len(), to.len());
        assert!(inliers > 0 || motion.solved == 0);
    }
    expected
}

/// Both views take their descriptors from one pool and flip a few bits, so that near misses and ties are common.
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
    let repeated = once.repeat(4);
    let doubled = once.iter().flat_map(|&bits| [bits, bits]).collect::<Vec<_>>();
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

fn prior(views: [View; 2]) -> Option<PairJob> {
    let scene = Scene::new(&white_noise([1, 1], 1.0), &full_camera(), &ViewSettings::default()).unwrap();
    Some(job(&scene, &views.map(|view| CameraPose::new(&scene, &view).unwrap())))
}

fn a_twin_that_the_motion_rules_out_takes_no_match_away(engine: &Engine) {
    let rig = Rig::ordinary();
    let random = &mut random(11);
    let matches = rig.matches(200, || any_pixel(random));
    let descriptors: Vec<Descriptor> = matches.iter().map(|_| random.random()).collect();
    // Twins come first, and so would win every tie.
    let seen = |side: usize| matches.iter().map(move |it| it[side]).zip(descriptors.clone());
    let twins = seen(1).map(|([u, v], bits)| ([(u + 320.0) % 640.0, v], bits));
    let mut pair = rig.pair_of([seen(0).collect(), twins.chain(seen(1)).collect()]);
    pair.prior = prior([view(0.0, 0.0, 0.0, 42.0), view(0.35, 0.1, 8.0, 45.0)]);
    assert_eq!(solve(engine, &ViewSettings::default(), &[pair])[0].inliers, 200);
}

/// A match may be out by 0.1 rad, and by half of the step.
fn every_match_that_the_motion_allows_is_found(engine: &Engine) {
    let random = &mut random(12);
    let mut pairs = Vec::new();
    let mut expected = Vec::new();
    for _ in 0..20 {
        let [x, y, yaw, tilt] = [0.7, 0.7, 60.0, 15.0].map(|max: f64| random.random_range(-max..max));
        let views = [view(0.0, 0.0, 0.0, 45.0), view(x, y, yaw, 50.0 + tilt)];
        let [from, to] = views.map(|view| Pinhole::new(&full_camera(), &view, HEIGHT));
        let towards = |[x, y]: [f64; 2]| nalgebra::Vector3::new(x, y, 0.0) - to.centre;
        let share_of_limit = |&[first, second]: &[[f64; 2]; 2]| {
            let believed = towards(from.ground(first).unwrap());
            let seen = towards(to.ground(second).unwrap());
            believed.angle(&seen).min(1.5).sin() / (0.1 + 0.5 * x.hypot(y) / believed.norm())
        };
        let drawn = (0..20_000).map(|_| [any_pixel(random), any_pixel(random)]);
        let near_the_limit: Vec<_> =
            drawn.filter(|it| (0.01..0.1).contains(&(share_of_limit(it) - 1.0).abs())).take(400).collect();
        expected.push(near_the_limit.iter().filter(|it| share_of_limit(it) < 1.0).count() as u32);
        pairs.push(Rig::new(45.0, [x, y, HEIGHT], [yaw, 50.0 + tilt, 0.0]).pair(random, &near_the_limit));
        pairs.last_mut().unwrap().prior = prior(views);
    }
    let found: Vec<_> = solve(engine, &ViewSettings::default(), &pairs).iter().map(|motion| motion.matches).collect();
    assert!(found == expected && expected.iter().sum::<u32>() > 2000, "{found:?} against {expected:?}");
}

/// Similar descriptors lie everywhere, even beyond the image, so a box that is a little off finds other matches.
fn search_boxes_admit_the_same_rivals_as_on_the_cpu(engine: &Engine) {
    let random = &mut random(14);
    let pairs = [0.0, 0.1, 0.4, 1.5].repeat(3).into_iter().map(|step| {
        let views = related(random, [500, 500]).map(|view| {
            let anywhere = |bits| ([random.random_range(-20.0..660.0), random.random_range(-20.0..500.0)], bits);
            view.into_iter().map(|bits| bits.map(|word| word & 0x3333_3333)).map(anywhere).collect()
        });
        let mut pair = Rig::ordinary().pair_of(views);
        pair.prior = prior([view(0.0, 0.0, 0.0, 42.0), view(step, 0.0, random.random_range(-30.0..30.0), 45.0)]);
        pair
    });
    let pairs: Vec<_> = pairs.collect();

    let settings = settings(|s| s.min_inliers = s.max_features);
    let [found, expected] = [engine, &cpu(1)]
        .map(|engine| solve(engine, &settings, &pairs).iter().map(|motion| motion.matches).collect::<Vec<_>>());
    assert!(found == expected && expected.iter().all(|&count| count > 20), "{found:?} against {expected:?}");
}
