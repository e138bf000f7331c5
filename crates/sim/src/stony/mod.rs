//! Defines a simulated scene of individual stones on clay, which is rendered by ray casting, with shadows. The `Garden`
//! and `Hills` sites are both scenes of this kind.

mod clay;
mod land;
mod stone;
mod view;

use nalgebra::Vector3;
use rand::RngExt;

pub(crate) use self::{
    land::Land,
    stone::Stone,
    view::{Hit, Viewpoint},
};
use crate::{
    field::Field,
    random::Random,
    render::{Texture, lighting::Sun},
};

pub(crate) struct Scene {
    pub stones: Vec<Stone>,
    pub land: Land,
    clay: Texture,
    /// The unit vector towards the sun.
    sun: Vector3<f32>,
    /// The pits that roughen the surface of every stone.
    pits: Field<f32>,
}

/// Samples a sun position in the south, within a few hours of midday.
pub(crate) fn random_sun(random: &mut Random) -> Sun {
    Sun {
        elevation: random.random_range(30f32..60.0).to_radians(),
        eastward: random.random_range(-1.0..1.0),
        is_north: false,
    }
}

impl Scene {
    /// `land` is called last, so it takes its random numbers after the textures have taken theirs.
    pub fn new(random: &mut Random, sun: &Sun, stones: Vec<Stone>, land: impl FnOnce(&mut Random) -> Land) -> Self {
        Self {
            stones,
            clay: clay::texture(random, sun),
            sun: unit(Vector3::new(sun.eastward, -1.0, sun.eastward.hypot(1.0) * sun.elevation.tan())),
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

/// Normalises a vector. nalgebra's `normalize` divides instead, which rounds differently and so would change the images
/// that a seed gives.
#[inline(always)]
fn unit(vector: Vector3<f32>) -> Vector3<f32> {
    vector * vector.dot(&vector).sqrt().recip()
}
