//! Sets up the simulated rover for a survey, in which it maps an area by taking spectra as it drives. Its dead
//! reckoning drifts, and its spectrometer reads a hyperspectral cube (a spectrum for each map cell).

use std::{sync::Arc, time::Duration};

use rand::SeedableRng;
use viewcast_core::{Cube, InvalidInput, Pose, Spectrum, settings};
use viewcast_hal::{Base, BaseLimits, DeviceError, Move, Reading, Spectrometer, SpectrometerLimits};

use super::{
    SimSettings, Simulator,
    base::BaseErrors,
    drift::Drift,
    spectrometer::{Instrument, LightDrift},
    world::{Ground, Spectra, World},
};
use crate::random::Random;

settings! {
    /// The simulated rover of a survey, and its errors.
    /// Lengths are in metres, times in seconds and angles in radians.
    #[non_exhaustive]
    pub struct SurveyorSettings {
        /// The base's speed and turn rate.
        pub base: BaseLimits = BaseLimits::new(0.33, 30f64.to_radians()),
        /// The time to take a spectrum, and to calibrate on a white reference.
        pub spectrometer: SpectrometerLimits =
            SpectrometerLimits::new(Duration::from_millis(50), Duration::from_secs(10)),
        /// The distance from the rover's origin forward to the ground that the spectrometer sees.
        #[setting(shares = "survey.spot_ahead_m", range = -100.0..=100.0)]
        pub spot_ahead: f64 = 0.0,
        /// The maximum error of dead reckoning, as a fraction of the distance. The built-in site has 0.05 unless set.
        #[setting(key = "survey_simulator.position_error", range = 0.0..=0.5, derived, example = "0.05")]
        pub position_error: f64 = 0.0,
        /// The standard deviation of the light's change in seven minutes, as a fraction. Its colour changes a third as
        /// much. The built-in site has 0.1 unless set.
        #[setting(key = "survey_simulator.light_drift", range = 0.0..=1.0, derived, example = "0.1")]
        pub light_drift: f64 = 0.0,
        /// The standard deviation of each channel's noise, in reflectance. The built-in site has 0.005 unless set.
        #[setting(key = "survey_simulator.noise", range = 0.0..=1e9, derived, example = "0.005")]
        pub noise: f64 = 0.0,
        /// The rover's delays, each as a start time (counted from its first move) and a duration.
        #[setting(key = "survey_simulator.delays_s", range = 0.0..=1e7)]
        pub delays: Vec<[f64; 2]> = Vec::new(),
        /// Seeds the errors.
        #[setting(shares = "seed")]
        pub seed: u64 = 0,
    }
    nested {
        /// The base's speed.
        #[setting(key = "survey_simulator.speed_m_s", range = 1e-4..=1e3)]
        base.speed,
        /// The base's turn rate on the spot.
        #[setting(key = "survey_simulator.turn_rate_deg_s", range = 1e-2..=1e6)]
        base.turn_rate,
        /// The time to take a spectrum.
        #[setting(key = "survey_simulator.spectrum_s", range = 1e-3..=3600.0)]
        spectrometer.exposure,
        /// The time to calibrate on a white reference.
        #[setting(key = "survey_simulator.calibration_s", range = 1e-3..=3600.0)]
        spectrometer.calibration,
    }
}

/// A rover on a hyperspectral cube. It implements [`Base`] and [`Spectrometer`], and its clones share one state.
#[derive(Clone, Debug)]
pub struct Surveyor {
    rover: Simulator,
}

impl Surveyor {
    /// Places the rover at `start`. Its wheel odometry starts at (0, 0).
    pub fn new(cube: Arc<Cube>, start: Pose, settings: &SurveyorSettings) -> Result<Self, InvalidInput> {
        settings.validate()?;
        let world = World { ground: Ground::Plane, spectra: Some(Spectra::Cube(cube)) };
        let hardware = SimSettings { base: settings.base, seed: settings.seed, ..SimSettings::default() };
        let rover = Simulator::in_world(world, start, &hardware)?;

        let stream = |number: u64| Random::seed_from_u64(settings.seed ^ number << 62);
        let drift = Drift::new(settings.position_error, settings.delays.clone(), stream(1));
        rover.state().base_errors = BaseErrors::Drift(drift);
        rover.state().spectrometer = Instrument {
            limits: settings.spectrometer,
            spot_ahead: settings.spot_ahead,
            noise: settings.noise,
            light_drift: Some(LightDrift::new(settings.light_drift, Duration::ZERO)),
            random: Some(stream(2)),
            ..Instrument::default()
        };
        Ok(Self { rover })
    }

    /// Where the rover really is. No device reports this.
    pub fn true_pose(&self) -> Pose {
        self.rover.true_pose()
    }
}

impl Base for Surveyor {
    fn limits(&self) -> BaseLimits {
        self.rover.limits()
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        self.rover.travel(motion, timeout)
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose> {
        self.rover.read(timeout)
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        self.rover.halt(timeout)
    }
}

impl Spectrometer for Surveyor {
    fn limits(&self) -> SpectrometerLimits {
        self.rover.spectrometer_limits()
    }

    fn measure(&mut self, timeout: Duration) -> Reading<Spectrum> {
        self.rover.measure_spectrum(timeout)
    }

    fn calibrate(&mut self, timeout: Duration) -> Reading<()> {
        self.rover.calibrate_spectrometer(timeout)
    }
}
