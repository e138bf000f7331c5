//! A site after the rock garden of Thompson et al. at Amboy Crater: clusters of basalt on flat clay, about midday.

mod prospector;

use std::{f32::consts::TAU, sync::Arc};

use rand::{RngExt, SeedableRng};
use viewcast_core::InvalidInput;

pub use self::prospector::{Prospector, ProspectorSettings};
use crate::{
    random::{Random, normal},
    stony::{Land, Scene, Stone, daylight},
};

/// Metres of garden to each side of the transect, and beyond each end.
const MARGIN: f32 = 10.0;
/// The lengths of stones in metres: the least, that of the least rock, and the greatest.
const LENGTHS: [f32; 3] = [0.02, 0.1, 0.3];
/// Rocks in a square metre: 300 within 5 m of a 50 m transect.
const DENSITY: f32 = 0.6;
/// The share of stones that lie in clusters, the square metres for each cluster, and the range of their deviations.
const CLUSTERED: f64 = 0.7;
const CLUSTER_AREA: f32 = 40.0;
const CLUSTER_SPREAD: std::ops::Range<f32> = 0.7..2.0;
/// Metres along a side of the squares by which stones are found.
const PLOT: f32 = 0.5;

/// A stone of the garden, as it really is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrueRock {
    /// Metres east and north.
    pub position: [f64; 2],
    /// In metres.
    pub length: f64,
}

/// The ground of a transect that runs east from (0, 0), which a seed varies.
#[derive(Debug)]
pub struct Garden {
    /// Its longest stone is first.
    scene: Arc<Scene>,
}

impl Garden {
    /// Lays out the site for a transect of `length` metres.
    pub fn new(length: f64, seed: u64) -> Result<Self, InvalidInput> {
        InvalidInput::check("length", length, 0.1..=1000.0)?;
        let mut random = Random::seed_from_u64(seed);
        let sun = daylight(&mut random);
        let size = [length as f32 + 2.0 * MARGIN, 2.0 * MARGIN];
        let stones = scatter(&mut random, size);
        Ok(Self { scene: Arc::new(Scene::new(&mut random, &sun, stones, Land::flat)) })
    }

    /// Every stone of 2 cm or more, the longest first. A stone's place in this list is its number.
    pub fn rocks(&self) -> impl ExactSizeIterator<Item = TrueRock> {
        self.scene.stones.iter().map(|stone| TrueRock {
            position: [stone.centre[0], stone.centre[1]].map(f64::from),
            length: f64::from(2.0 * stone.radii[0]),
        })
    }
}

/// The number of stones longer than d falls as 1 / d², and none lies on another.
fn scatter(random: &mut Random, size: [f32; 2]) -> Vec<Stone> {
    let [least, rock, greatest] = LENGTHS.map(|length| length.powi(-2));
    let count = (DENSITY * size[0] * size[1] * (least - greatest) / (rock - greatest)) as usize;
    // One cluster in each of a set of equal strips, so that every transect has its share.
    let strips = (size[0] * size[1] / CLUSTER_AREA).ceil();
    let cluster = |strip: usize| {
        let x = (strip as f32 + random.random::<f32>()) / strips * size[0];
        let y = (strip as f32 * 0.618 + 0.3 * random.random::<f32>()).fract() * size[1];
        ([x, y], random.random_range(CLUSTER_SPREAD))
    };
    let clusters: Vec<_> = (0..strips as usize).map(cluster).collect();
    let [columns, rows] = size.map(|metres| (metres / PLOT) as usize + 3);
    let mut stones = Vec::<Stone>::new();
    let mut plots = vec![Vec::<usize>::new(); columns * rows];
    while stones.len() < count {
        let length = (greatest + (least - greatest) * (stones.len() as f32 + 0.5) / count as f32).sqrt().recip();
        let place = if random.random_bool(CLUSTERED) {
            let (centre, spread) = clusters[random.random_range(0..clusters.len())];
            let (sin, cos) = random.random_range(0.0..TAU).sin_cos();
            let away = spread * normal(random).hypot(normal(random));
            [(centre[0] + away * cos).rem_euclid(size[0]), (centre[1] + away * sin).rem_euclid(size[1])]
        } else {
            size.map(|metres| random.random_range(0.0..metres))
        };
        let corner = (place[1] / PLOT) as usize * columns + (place[0] / PLOT) as usize;
        let [x, y] = place.map(|metres| metres - MARGIN);
        let mut near = (0..9).flat_map(|at| &plots[corner + at / 3 * columns + at % 3]).map(|&index| &stones[index]);
        if near.all(|other| (other.centre[0] - x).hypot(other.centre[1] - y) > 0.8 * (other.radii[0] + length / 2.0)) {
            plots[corner + columns + 1].push(stones.len());
            stones.push(Stone::random(random, [x, y], length));
        }
    }
    stones
}
