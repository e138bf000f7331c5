use std::time::Duration;

use viewcast_core::{InvalidInput, Pointing, Rig};
use viewcast_hal::{BaseLimits, MastLimits};

/// The simulated hardware and its faults.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SimSettings {
    /// The cameras and the body.
    pub rig: Rig,
    /// Metres from the body's origin to its wheels, fore and aft and to each side.
    pub wheels: [f64; 2],
    /// What the mast can do.
    pub mast: MastLimits,
    /// What the base can do.
    pub base: BaseLimits,
    /// How long a frame takes.
    pub exposure: Duration,
    /// The standard deviation of the sensor's noise, in grey levels.
    pub noise: f64,
    /// The size of each axis's error in radians. It varies smoothly with the angle, as an off-centre disc's does.
    pub encoder_error: f64,
    /// The deviation in radians of where each axis comes to rest after a move, which the encoders do not see.
    pub backlash: f64,
    /// Where the encoders were calibrated, and so are right.
    pub home: Pointing,
    /// The mean share of a move that the wheels lose. They also stray to the side, in proportion.
    pub slip: f64,
    /// The chance that the mast stalls half way through a move.
    pub stall_chance: f64,
    /// The chance that a frame is dropped.
    pub drop_chance: f64,
    /// Seeds all of these.
    pub seed: u64,
}

impl Default for SimSettings {
    fn default() -> Self {
        let degrees = |range: [f64; 2]| range.map(f64::to_radians);
        Self {
            rig: Rig::default(),
            wheels: [0.4, 0.3],
            mast: MastLimits::new(degrees([-180.0, 180.0]), degrees([-30.0, 90.0]), 60f64.to_radians()),
            base: BaseLimits::new(0.042, 10f64.to_radians()),
            exposure: Duration::from_millis(50),
            noise: 2.0,
            backlash: 0.0,
            encoder_error: 0.1f64.to_radians(),
            home: Pointing { pan: 0.0, tilt: 30f64.to_radians() },
            slip: 0.05,
            stall_chance: 0.0,
            drop_chance: 0.0,
            seed: 0,
        }
    }
}

impl SimSettings {
    /// Names the first setting that is out of range. Its message gives angles in degrees.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        self.rig.validate()?;
        self.wheels.into_iter().try_for_each(|metres| InvalidInput::check("wheels", metres, 1e-3..=1e3))?;
        InvalidInput::check("slew_rate", self.mast.slew_rate.to_degrees(), 1e-3..=1e7)?;
        InvalidInput::check("speed", self.base.speed, 1e-6..=1e3)?;
        InvalidInput::check("turn_rate", self.base.turn_rate.to_degrees(), 1e-4..=1e7)?;
        InvalidInput::check("sensor_noise", self.noise, 0.0..=64.0)?;
        InvalidInput::check("encoder_error", self.encoder_error.to_degrees(), 0.0..=10.0)?;
        InvalidInput::check("backlash", self.backlash.to_degrees(), 0.0..=10.0)?;
        InvalidInput::check("slip", self.slip, 0.0..=0.5)?;
        InvalidInput::check("stall_chance", self.stall_chance, 0.0..=1.0)?;
        InvalidInput::check("drop_chance", self.drop_chance, 0.0..=1.0)
    }
}
