//! Generates the simulated world in which a rover takes spectra of rocks along a line (a transect). Like the rock
//! garden of Thompson et al. (2011) at Amboy Crater, it has clusters of basalt on flat clay, at about midday.

use std::{f32::consts::TAU, sync::Arc};

use rand::{RngExt, SeedableRng};
use viewcast_core::InvalidInput;

use crate::{
    random::{Random, normal},
    stony::{Land, Scene, Stone, random_sun},
};

/// Metres of garden to each side of the transect, and beyond each end.
const MARGIN: f32 = 10.0;
/// The range of the stones' lengths, in metres.
const MIN_STONE_LENGTH: f32 = 0.02;
const MAX_STONE_LENGTH: f32 = 0.3;
/// A stone of this length or more counts as a rock.
const MIN_ROCK_LENGTH: f32 = 0.1;
/// Rocks per m²: 300 within 5 m of a 50 m transect.
const ROCK_DENSITY: f32 = 0.6;
/// The fraction of the stones that lie in clusters.
const CLUSTERED_FRACTION: f64 = 0.7;
/// The area of garden per cluster, in m².
const CLUSTER_AREA: f32 = 40.0;
/// The range of the clusters' standard deviations, in metres.
const CLUSTER_SIGMA: std::ops::Range<f32> = 0.7..2.0;
/// The cell width, in metres, of the grid that is used to look up a new stone's neighbours.
const GRID_CELL_SIZE: f32 = 0.5;

/// The ground truth for one stone of the garden.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrueRock {
    /// Metres east and north.
    pub position: [f64; 2],
    /// Its length, in metres.
    pub length: f64,
}

/// Stony ground, generated from a seed, for a transect that runs east from (0, 0).
#[derive(Debug)]
pub struct Garden {
    /// The longest stone comes first.
    pub(crate) scene: Arc<Scene>,
}

impl Garden {
    /// Lays out the site for a transect of `length` metres.
    pub fn new(length: f64, seed: u64) -> Result<Self, InvalidInput> {
        InvalidInput::check("length", length, 0.1..=1000.0)?;
        let mut random = Random::seed_from_u64(seed);
        let sun = random_sun(&mut random);
        let size = [length as f32 + 2.0 * MARGIN, 2.0 * MARGIN];
        let stones = scatter(&mut random, size);
        Ok(Self { scene: Arc::new(Scene::new(&mut random, &sun, stones, Land::flat)) })
    }

    /// Every stone of 2 cm or more, the longest first. Other methods refer to a stone by its index in this list.
    pub fn rocks(&self) -> impl ExactSizeIterator<Item = TrueRock> {
        self.scene.stones.iter().map(|stone| TrueRock {
            position: [stone.centre[0], stone.centre[1]].map(f64::from),
            length: f64::from(2.0 * stone.radii[0]),
        })
    }
}

/// Scatters stones so that none lies on another. The number of stones longer than d falls as 1 / d².
fn scatter(random: &mut Random, size: [f32; 2]) -> Vec<Stone> {
    // Each of these is proportional to the number of stones above one length.
    let above_min = MIN_STONE_LENGTH.powi(-2);
    let above_rock = MIN_ROCK_LENGTH.powi(-2);
    let above_max = MAX_STONE_LENGTH.powi(-2);
    let count = (ROCK_DENSITY * size[0] * size[1] * (above_min - above_max) / (above_rock - above_max)) as usize;

    // The garden is divided into equal strips with one cluster each, so that every transect passes some clusters.
    let strips = (size[0] * size[1] / CLUSTER_AREA).ceil();
    let cluster = |strip: usize| {
        let x = (strip as f32 + random.random::<f32>()) / strips * size[0];
        let y = (strip as f32 * 0.618 + 0.3 * random.random::<f32>()).fract() * size[1];
        ([x, y], random.random_range(CLUSTER_SIGMA))
    };
    let clusters: Vec<_> = (0..strips as usize).map(cluster).collect();

    let [columns, rows] = size.map(|metres| (metres / GRID_CELL_SIZE) as usize + 3);
    let mut stones = Vec::<Stone>::new();
    let mut grid = vec![Vec::<usize>::new(); columns * rows];
    while stones.len() < count {
        let length = (above_max + (above_min - above_max) * (stones.len() as f32 + 0.5) / count as f32).sqrt().recip();
        let position = if random.random_bool(CLUSTERED_FRACTION) {
            let (centre, sigma) = clusters[random.random_range(0..clusters.len())];
            let (sin, cos) = random.random_range(0.0..TAU).sin_cos();
            let distance = sigma * normal(random).hypot(normal(random));
            [(centre[0] + distance * cos).rem_euclid(size[0]), (centre[1] + distance * sin).rem_euclid(size[1])]
        } else {
            size.map(|metres| random.random_range(0.0..metres))
        };

        let first_neighbour_cell =
            (position[1] / GRID_CELL_SIZE) as usize * columns + (position[0] / GRID_CELL_SIZE) as usize;
        let [x, y] = position.map(|metres| metres - MARGIN);
        let mut neighbours =
            (0..9).flat_map(|at| &grid[first_neighbour_cell + at / 3 * columns + at % 3]).map(|&index| &stones[index]);
        if neighbours
            .all(|other| (other.centre[0] - x).hypot(other.centre[1] - y) > 0.8 * (other.radii[0] + length / 2.0))
        {
            grid[first_neighbour_cell + columns + 1].push(stones.len());
            stones.push(Stone::random(random, [x, y], length));
        }
    }
    stones
}
