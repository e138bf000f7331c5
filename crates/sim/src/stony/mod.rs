//! Stones on clay, ray-cast with their shadows. The garden and the hills are both made of this.

mod camera;
mod clay;
mod land;
mod stone;
mod vector;

use rand::RngExt;

use self::vector::{Vector, unit};
pub(crate) use self::{
    camera::{Eye, Touch},
    land::Land,
    stone::Stone,
};
use crate::{field::Field, lighting::Sun, picture::Picture, random::Random};

pub(crate) struct Scene {
    pub stones: Vec<Stone>,
    pub land: Land,
    floor: Picture,
    /// Towards the sun.
    sun: Vector,
    /// The roughness of every stone's skin.
    pits: Field<f32>,
}

/// A sun to the south, within a few hours of midday.
pub(crate) fn daylight(random: &mut Random) -> Sun {
    Sun {
        elevation: random.random_range(30f32..60.0).to_radians(),
        lean: random.random_range(-1.0..1.0),
        is_north: false,
    }
}

impl Scene {
    pub fn new(random: &mut Random, sun: &Sun, stones: Vec<Stone>, land: impl FnOnce(&mut Random) -> Land) -> Self {
        Self {
            stones,
            floor: clay::floor(random, sun),
            sun: unit([sun.lean, -1.0, sun.lean.hypot(1.0) * sun.elevation.tan()]),
            pits: Field::fractal(random, 256, &[0.7, 0.8, 1.0, 1.0, 0.8]),
            land: land(random),
        }
    }
}

impl std::fmt::Debug for Scene {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} stones", self.stones.len())
    }
}
