//! Pairs of views whose features are made up, so that the truth is known and nothing is rendered.

use std::f64::consts::TAU;

use rand::RngExt;
use viewcast_core::Camera;
use viewcast_engine::{Engine, ViewScorer, ViewSettings};
use viewcast_shaders::layouts::{Feature, Motion, PairJob};

use crate::{
    fixtures::*,
    reference::{features::Descriptor, pinhole::Pinhole},
};

/// A point's pixel in each view.
pub type Match = [[f64; 2]; 2];

pub fn full_camera() -> Camera {
    Camera::new(640, 480, [368.0, 395.0], [310.2, 251.7]).unwrap()
}

pub fn any_pixel(random: &mut Random) -> [f64; 2] {
    [random.random_range(16.0..623.0), random.random_range(16.0..463.0)]
}

/// Adds Gaussian noise.
pub fn jittered(random: &mut Random, pixel: [f64; 2], deviation: f64) -> [f64; 2] {
    let radius = deviation * (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt();
    let (sin, cos) = random.random_range(0.0..TAU).sin_cos();
    [pixel[0] + radius * cos, pixel[1] + radius * sin]
}

/// Two cameras. The first is at the origin and faces east.
pub struct Rig {
    tilt: f64,
    from: Pinhole,
    to: Pinhole,
}

/// The features of two views, and the first one's tilt.
pub struct Pair {
    tilt: f64,
    views: [Vec<Feature>; 2],
    /// What the rover knows of its motion. Without it, every match is plausible.
    pub prior: Option<PairJob>,
}

impl Rig {
    /// The first camera's tilt; the second's x, y and z; and its yaw, tilt and roll. Angles are in degrees.
    pub fn new(tilt: f64, [x, y, z]: [f64; 3], [yaw, second_tilt, roll]: [f64; 3]) -> Self {
        Self {
            tilt: tilt.to_radians(),
            from: Pinhole::new(&full_camera(), &view(0.0, 0.0, 0.0, tilt), HEIGHT),
            to: Pinhole::new(&full_camera(), &view(x, y, yaw, second_tilt), z).rolled(roll.to_radians()),
        }
    }

    pub fn ordinary() -> Self {
        Self::new(42.0, [0.35, 0.1, HEIGHT], [8.0, 45.0, 0.0])
    }

    /// Where the second camera sees the first one's pixel, if it does.
    pub fn transfer(&self, pixel: [f64; 2]) -> Option<[f64; 2]> {
        self.to.pixel(self.from.ground(pixel)?).filter(|&seen| self.to.inset(seen) >= 0.0)
    }

    /// True matches of the first view's pixels that `draw` gives.
    pub fn matches(&self, count: usize, mut draw: impl FnMut() -> [f64; 2]) -> Vec<Match> {
        let drawn = (0..100 * count).map(|_| draw());
        let matches: Vec<_> = drawn.filter_map(|pixel| Some([pixel, self.transfer(pixel)?])).take(count).collect();
        assert_eq!(matches.len(), count, "the views overlap too little");
        matches
    }

    /// Adds wrong matches, at random places in the list.
    pub fn add_outliers(&self, random: &mut Random, count: usize, matches: &mut Vec<Match>) {
        let wanted = matches.len() + count;
        while matches.len() < wanted {
            let from = any_pixel(random);
            let to = any_pixel(random);
            let is_wrong = self.transfer(from).is_none_or(|[u, v]| (u - to[0]).hypot(v - to[1]) > 10.0);
            if is_wrong && self.from.ground(from).is_some() {
                matches.insert(random.random_range(0..=matches.len()), [from, to]);
            }
        }
    }

    /// Each match gets a descriptor of its own.
    pub fn pair(&self, random: &mut Random, matches: &[Match]) -> Pair {
        let descriptors: Vec<Descriptor> = matches.iter().map(|_| random.random()).collect();
        self.pair_of([0, 1].map(|side| matches.iter().zip(&descriptors).map(|(it, &bits)| (it[side], bits)).collect()))
    }

    pub fn pair_of(&self, views: [Vec<([f64; 2], Descriptor)>; 2]) -> Pair {
        let feature = |(pixel, descriptor): ([f64; 2], Descriptor)| Feature {
            descriptor,
            position: pixel.map(|part| part as f32),
            ..Feature::default()
        };
        Pair { tilt: self.tilt, prior: None, views: views.map(|view| view.into_iter().map(feature).collect()) }
    }

    /// Metres from the estimated centre, which is right, back and down in camera heights, to the true one.
    pub fn error(&self, motion: &Motion) -> f64 {
        let [right, back, down] = motion.centre.map(|part| f64::from(part) * HEIGHT);
        (self.from.centre - nalgebra::Vector3::new(back, right, down) - self.to.centre).norm()
    }
}

/// Runs the pairs as one batch.
pub fn solve(engine: &Engine, settings: &ViewSettings, pairs: &[Pair]) -> Vec<Motion> {
    let mut scorer = ViewScorer::new(engine, &white_noise([1, 1], 1.0), &full_camera(), settings).unwrap();
    let (scene, stages) = scorer.internals();
    let mut jobs = Vec::new();
    for (index, pair) in (0..).zip(pairs) {
        let slots = [2 * index + 1, 2 * index];
        for (slot, features) in slots.into_iter().zip(&pair.views) {
            stages.store_features(scene, slot, features).unwrap();
        }
        let tilt = [pair.tilt.sin() as f32, pair.tilt.cos() as f32];
        let prior =
            PairJob { second_tilt: tilt, second_right: [1.0, 0.0], max_pointing_error: 2.0, ..PairJob::default() };
        jobs.push(PairJob { slots, tilt, seed: index, ..pair.prior.unwrap_or(prior) });
    }
    let motions = stages.solve(scene, &jobs).unwrap();
    assert_eq!(motions.len(), pairs.len());
    motions
}
