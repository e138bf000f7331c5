//! Models the simulated rover's inclinometer, which is mounted a little askew and is noisy.

use rand::SeedableRng;
use viewcast_core::Transform;
use viewcast_hal::Attitude;

use crate::random::{Random, normal_f64};

/// The standard deviations of the mounting and of a reading, about each axis.
const MOUNTING_SIGMA: f64 = 0.5f64.to_radians();
const NOISE_SIGMA: f64 = 0.1f64.to_radians();

#[derive(Debug)]
pub(super) struct Inclinometer {
    body_from_sensor: Transform,
    /// A generator of its own, so that reading it does not change the drive.
    random: Random,
}

impl Inclinometer {
    pub fn new(seed: u64) -> Self {
        let mut random = Random::seed_from_u64(!seed);
        Self { body_from_sensor: random_tilt(MOUNTING_SIGMA, &mut random), random }
    }

    pub fn read(&mut self, world_from_body: Transform) -> Attitude {
        Attitude::of(&(world_from_body * self.body_from_sensor * random_tilt(NOISE_SIGMA, &mut self.random)))
    }
}

fn random_tilt(sigma: f64, random: &mut Random) -> Transform {
    Attitude { pitch: sigma * normal_f64(random), roll: sigma * normal_f64(random) }.level_from_body()
}
