//! Scores batches of paths. Their points are moved to a lattice, whose sites the engine whitens only once.

use std::collections::HashMap;

use viewcast_engine::{EngineError, gp::Sites};

use super::{
    Reward,
    corridor::{Place, spaced},
    pace::Stretch,
};

const SITES: f64 = 3000.0;
const TARGETS: usize = 384;

/// Gives each path its reward. The searches see no more of the model than this.
pub(super) type Score<'a> = dyn FnMut(&[Vec<Place>]) -> Result<Vec<f64>, EngineError> + 'a;

pub(super) struct Lattice {
    corner: Place,
    spacing: [f64; 2],
    counts: [usize; 2],
}

impl Lattice {
    pub fn over(Stretch { from, to, corridor, .. }: &Stretch) -> Self {
        let extent = [(to[0] - from[0]).abs(), 2.0 * corridor.half_width()];
        let spacing = (extent[0] * extent[1] / SITES).sqrt().max(extent[0].max(extent[1]) / SITES).max(1e-9);
        let counts = extent.map(|metres| ((metres / spacing).round() as usize).max(1));
        let spacing = [0, 1].map(|axis| extent[axis] / counts[axis] as f64);
        Self { corner: [from[0].min(to[0]), -corridor.half_width()], spacing, counts }
    }

    pub fn sites(&self) -> impl Iterator<Item = Place> {
        (0..self.counts[0] * self.counts[1]).map(|site| {
            let cell = [site / self.counts[1], site % self.counts[1]];
            [0, 1].map(|axis| self.corner[axis] + (cell[axis] as f64 + 0.5) * self.spacing[axis])
        })
    }

    fn site_at(&self, place: Place) -> u32 {
        let cell = |axis: usize| {
            (((place[axis] - self.corner[axis]) / self.spacing[axis]) as usize).min(self.counts[axis] - 1)
        };
        (cell(0) * self.counts[1] + cell(1)) as u32
    }
}

/// The places whose variance counts: evenly spread over the stretch, and some way behind and beyond it.
pub(super) fn targets(Stretch { from, to, corridor, .. }: &Stretch, width: f64) -> impl Iterator<Item = Place> {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let [first, last] = [from[0] - width, to[0] + 0.3 * width].map(|along| along.clamp(0.0, corridor.length()));
    let spread = (0..TARGETS).map(move |index| {
        let along = (index as f64 + 0.5) / TARGETS as f64;
        let across = ((index as f64 + 0.5) * GOLDEN).fract();
        [first + along * (last - first), (2.0 * across - 1.0) * corridor.half_width()]
    });
    spread.filter(|&place| corridor.contains(corridor.to_world(place)))
}

pub(super) struct Rewards<'a> {
    pub lattice: &'a Lattice,
    pub sites: Sites<'a>,
    pub reward: Reward,
    pub path_points: usize,
    /// The recursion asks for the same path many times.
    pub known: HashMap<Vec<u32>, f64>,
}

impl Rewards<'_> {
    pub fn score(&mut self, paths: &[Vec<Place>]) -> Result<Vec<f64>, EngineError> {
        let sites_of = |path: &Vec<Place>| spaced(path, self.path_points).map(|it| self.lattice.site_at(it)).collect();
        let keys: Vec<Vec<u32>> = paths.iter().map(sites_of).collect();
        let mut fresh: Vec<&[u32]> =
            keys.iter().map(Vec::as_slice).filter(|&key| !self.known.contains_key(key)).collect();
        fresh.sort_unstable();
        fresh.dedup();
        for (key, [log_determinant, explained]) in
            fresh.iter().zip(self.sites.score(&fresh.concat(), self.path_points)?)
        {
            let entropy = 0.5 * (log_determinant + self.path_points as f64 * (1.0 + std::f64::consts::TAU.ln()));
            self.known.insert(key.to_vec(), if self.reward == Reward::Entropy { entropy } else { explained });
        }
        Ok(keys.iter().map(|key| self.known[key]).collect())
    }
}
