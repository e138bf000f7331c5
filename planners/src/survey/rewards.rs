//! Scores batches of candidate survey paths by how informative their spectra would be: variance reduction or entropy.
//! Path points are snapped to the nodes ("sites") of a regular lattice, so that the engine prepares each only once.

use std::collections::HashMap;

use viewcast_engine::{EngineError, gp::Sites};

use super::{
    Reward,
    corridor::{CorridorPoint, evenly_spaced},
    segment::Segment,
};

const LATTICE_SITES: f64 = 3000.0;
const TARGET_COUNT: usize = 384;

/// A function that returns each path's reward. The searches know nothing else about the model.
pub(super) type Score<'a> = dyn FnMut(&[Vec<CorridorPoint>]) -> Result<Vec<f64>, EngineError> + 'a;

/// A regular grid of sites over a segment of the corridor.
pub(super) struct Lattice {
    corner: CorridorPoint,
    spacing: [f64; 2],
    counts: [usize; 2],
}

impl Lattice {
    pub fn over(Segment { from, to, corridor, .. }: &Segment) -> Self {
        let extent = [(to[0] - from[0]).abs(), 2.0 * corridor.half_width()];
        let spacing =
            (extent[0] * extent[1] / LATTICE_SITES).sqrt().max(extent[0].max(extent[1]) / LATTICE_SITES).max(1e-9);
        let counts = extent.map(|metres| ((metres / spacing).round() as usize).max(1));
        let spacing = [0, 1].map(|axis| extent[axis] / counts[axis] as f64);
        Self { corner: [from[0].min(to[0]), -corridor.half_width()], spacing, counts }
    }

    pub fn sites(&self) -> impl Iterator<Item = CorridorPoint> {
        (0..self.counts[0] * self.counts[1]).map(|site| {
            let cell = [site / self.counts[1], site % self.counts[1]];
            [0, 1].map(|axis| self.corner[axis] + (cell[axis] as f64 + 0.5) * self.spacing[axis])
        })
    }

    fn site_at(&self, point: CorridorPoint) -> u32 {
        let cell = |axis: usize| {
            (((point[axis] - self.corner[axis]) / self.spacing[axis]) as usize).min(self.counts[axis] - 1)
        };
        (cell(0) * self.counts[1] + cell(1)) as u32
    }
}

/// The points whose variance counts. They are spread evenly over the segment, and some way behind and beyond it.
pub(super) fn targets(Segment { from, to, corridor, .. }: &Segment, width: f64) -> impl Iterator<Item = CorridorPoint> {
    const GOLDEN_FRACTION: f64 = 0.618_033_988_749_895;
    let first = (from[0] - width).clamp(0.0, corridor.length());
    let last = (to[0] + 0.3 * width).clamp(0.0, corridor.length());

    let spread = (0..TARGET_COUNT).map(move |index| {
        let along = (index as f64 + 0.5) / TARGET_COUNT as f64;
        let across = ((index as f64 + 0.5) * GOLDEN_FRACTION).fract();
        [first + along * (last - first), (2.0 * across - 1.0) * corridor.half_width()]
    });
    spread.filter(|&point| corridor.contains(corridor.to_world(point)))
}

pub(super) struct Rewards<'a> {
    pub lattice: &'a Lattice,
    pub sites: Sites<'a>,
    pub reward: Reward,
    pub path_points: usize,
    /// The reward of each list of sites, since the recursion asks for the same path many times.
    pub cache: HashMap<Vec<u32>, f64>,
}

impl Rewards<'_> {
    pub fn score(&mut self, paths: &[Vec<CorridorPoint>]) -> Result<Vec<f64>, EngineError> {
        let sites_of = |path: &Vec<CorridorPoint>| {
            evenly_spaced(path, self.path_points).map(|point| self.lattice.site_at(point)).collect()
        };
        let keys: Vec<Vec<u32>> = paths.iter().map(sites_of).collect();
        let mut uncached: Vec<&[u32]> =
            keys.iter().map(Vec::as_slice).filter(|&key| !self.cache.contains_key(key)).collect();
        uncached.sort_unstable();
        uncached.dedup();

        let scores = self.sites.score(&uncached.concat(), self.path_points)?;
        for (key, [log_determinant, explained]) in uncached.iter().zip(scores) {
            let entropy = 0.5 * (log_determinant + self.path_points as f64 * (1.0 + std::f64::consts::TAU.ln()));
            self.cache.insert(key.to_vec(), if self.reward == Reward::Entropy { entropy } else { explained });
        }
        Ok(keys.iter().map(|key| self.cache[key]).collect())
    }
}
