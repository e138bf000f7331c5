//! Declares the settings of the simulated rover's base, mast and cameras, including the sizes of their errors.

use std::time::Duration;

use viewcast_core::{InvalidInput, Pointing, Rig, settings};
use viewcast_hal::{BaseLimits, MastLimits};

settings! {
    /// The simulated hardware and its errors.
    /// Lengths are in metres, times in seconds and angles in radians.
    #[non_exhaustive]
    pub struct SimSettings {
        /// The cameras, and the box around the rover's body.
        pub rig: Rig = Rig::default(),
        /// The distance from the rover's origin to its wheels, fore and aft and to each side.
        #[setting(shares = "base.wheels_m", range = 1e-3..=1e3)]
        pub wheels: [f64; 2] = [0.4, 0.3],
        /// The mast's ranges of pan and tilt, and its slew rate.
        pub mast: MastLimits = default_mast(),
        /// The base's speed and turn rate.
        pub base: BaseLimits = BaseLimits::new(0.042, 10f64.to_radians()),
        /// How long a frame takes.
        pub exposure: Duration = Duration::from_millis(50),
        /// The standard deviation of the sensor's noise, in grey levels.
        #[setting(key = "simulator.noise_grey", range = 0.0..=64.0)]
        pub noise: f64 = 2.0,
        /// The amplitude of each encoder's error, which varies smoothly with the angle, as an off-centre disc's does.
        /// A drive's encoders are calibrated at the mast's start.
        #[setting(key = "simulator.encoder_error_deg", range = 0.0..=10.0)]
        pub encoder_error: f64 = 0.1f64.to_radians(),
        /// The standard deviation of where each axis comes to rest after a move, which the encoders do not see.
        #[setting(angle, range = 0.0..=10.0)]
        pub backlash: f64 = 0.0,
        /// The pointing at which the encoders were calibrated, and so have no error.
        pub home: Pointing = Pointing { pan: 0.0, tilt: 30f64.to_radians() },
        /// The mean fraction of a move that is lost to wheel slip. The rover also skids sideways, in proportion.
        #[setting(key = "simulator.slip", range = 0.0..=0.5)]
        pub slip: f64 = 0.05,
        /// Whether the base has an inclinometer. It is mounted about half a degree off, and each reading errs by 0.1.
        #[setting(key = "simulator.inclinometer")]
        pub has_inclinometer: bool = true,
        /// The chance that the mast stalls half way through a move.
        #[setting(key = "simulator.stall_chance", range = 0.0..=1.0)]
        pub stall_chance: f64 = 0.0,
        /// The chance that a frame is dropped.
        #[setting(key = "simulator.drop_chance", range = 0.0..=1.0)]
        pub drop_chance: f64 = 0.0,
        /// Seeds all of these errors.
        #[setting(shares = "seed")]
        pub seed: u64 = 0,
    }
    nested {
        #[setting(shares = "mast.slew_rate_deg_s", range = 1e-3..=1e7)]
        mast.slew_rate,
        #[setting(shares = "base.speed_m_s", range = 1e-6..=1e3)]
        base.speed,
        #[setting(shares = "base.turn_rate_deg_s", range = 1e-4..=1e7)]
        base.turn_rate,
        #[setting(shares = "mast.start_pan_deg")]
        home.pan,
        #[setting(shares = "mast.start_tilt_deg")]
        home.tilt,
    }
    rules = Self::check_parts;
}

impl SimSettings {
    fn check_parts(&self) -> Result<(), InvalidInput> {
        self.rig.validate()
    }
}

fn default_mast() -> MastLimits {
    let pan = [-180.0, 180.0].map(f64::to_radians);
    let tilt = [-30.0, 90.0].map(f64::to_radians);
    MastLimits::new(pan, tilt, 60f64.to_radians())
}
