//! Generates the simulated world in which a rover searches for rocks. Like that of Wittemyer and Abraham (2023), it has
//! low hills with a few rocks of two types scattered over them.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use viewcast_core::{InvalidInput, Pointing, Pose, Rig, settings};

use crate::{
    random::Random,
    stony::{Land, Scene, Stone, Viewpoint, random_sun},
};

/// The ranges of the rocks' and the pebbles' lengths, in metres.
const ROCK_LENGTHS: std::ops::Range<f32> = 0.3..0.6;
const PEBBLE_LENGTHS: std::ops::Range<f32> = 0.02..0.08;
/// Pebbles per m².
const PEBBLE_DENSITY: f32 = 0.7;
/// How far the pebbles extend beyond the search area, in metres.
const MARGIN: f32 = 10.0;

settings! {
    /// The simulated ground of a search. Lengths are in metres.
    #[non_exhaustive]
    pub struct HillsSettings {
        /// The size of the ground to search, east and north of (0, 0).
        #[setting(key = "explore.extent_m", range = 1.0..=1000.0)]
        pub extent: [f64; 2] = [100.0; 2],
        /// The number of rocks, which alternate between igneous and sedimentary.
        #[setting(key = "explore_simulator.rocks", range = 0.0..=10_000.0)]
        pub rocks: usize = 21,
        /// The range within which a camera can see a rock.
        #[setting(key = "explore_simulator.sight_m", range = 0.1..=100.0)]
        pub sight: f64 = 5.0,
    }
}

/// What a rock of the hills is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RockType {
    /// A dark, pitted block.
    Igneous,
    /// A paler slab in layers.
    Sedimentary,
}

impl RockType {
    /// Its name, as the built-in classifier spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Igneous => "igneous",
            Self::Sedimentary => "sedimentary",
        }
    }
}

/// The ground truth for one rock of the hills.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HillRock {
    /// Metres east and north.
    pub position: [f64; 2],
    /// The rock's type.
    pub kind: RockType,
}

/// Hilly ground to search for rocks, generated from a seed.
#[derive(Clone, Debug)]
pub struct Hills {
    /// The scene's first stones are the rocks, and the rest are pebbles.
    pub(crate) scene: Arc<Scene>,
    rocks: Vec<HillRock>,
}

impl Hills {
    /// Lays out the site.
    pub fn new(settings: &HillsSettings, seed: u64) -> Result<Self, InvalidInput> {
        settings.validate()?;
        let random = &mut Random::seed_from_u64(seed);
        let extent = settings.extent.map(|metres| metres as f32);
        let sun = random_sun(random);
        let land = Land::hilly(random);

        let kind = |index: usize| [RockType::Igneous, RockType::Sedimentary][index % 2];
        let pebbles = (PEBBLE_DENSITY * (extent[0] + 2.0 * MARGIN) * (extent[1] + 2.0 * MARGIN)) as usize;
        let stone = |index: usize| {
            let is_rock = index < settings.rocks;
            let margin = if is_rock { 0.0 } else { MARGIN };
            let lengths = if is_rock { ROCK_LENGTHS } else { PEBBLE_LENGTHS };
            let sight = if is_rock { settings.sight as f32 } else { f32::INFINITY };
            let position = extent.map(|metres| random.random_range(-margin..metres + margin));
            let length = random.random_range(lengths);
            let stone = Stone::random(random, position, length);
            let stone = if kind(index) == RockType::Sedimentary { stone.layered(random) } else { stone };
            stone.placed(land.height(position), sight)
        };
        let stones: Vec<Stone> = (0..settings.rocks + pebbles).map(stone).collect();

        let rock =
            |index: usize| HillRock { position: [0, 1].map(|i| stones[index].centre[i].into()), kind: kind(index) };
        Ok(Self {
            rocks: (0..settings.rocks).map(rock).collect(),
            scene: Arc::new(Scene::new(random, &sun, stones, |_| land)),
        })
    }

    /// Every rock. Pebbles are not among them.
    pub fn rocks(&self) -> &[HillRock] {
        &self.rocks
    }

    /// The rocks that a camera would see, each with the fraction of its silhouette that shows. No device reports this.
    pub fn rocks_in_view(&self, rig: &Rig, pose: Pose, pointing: Pointing) -> Vec<(HillRock, f64)> {
        let viewpoint = Viewpoint::new(&self.scene, rig, 0.0, pose, pointing, [0.0; 3]);
        let fractions = self.scene.stones.iter().map(|stone| viewpoint.visible_fraction(stone));
        self.rocks.iter().copied().zip(fractions).filter(|&(_, fraction)| fraction > 0.0).collect()
    }
}
