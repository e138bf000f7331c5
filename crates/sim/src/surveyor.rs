//! The simulated wheels and spectrometer of a survey. Time is simulated too, so nothing waits.

use std::{
    f64::consts::TAU,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use rand::{RngExt, SeedableRng};
use viewcast_core::{Cube, InvalidInput, Pose, Spectrum, settings};
use viewcast_hal::{Base, BaseLimits, DeviceError, Move, Reading, Spectrometer, SpectrometerLimits};

use crate::{
    clock::Clock,
    random::{Random, normal},
    simulator::moved,
};

/// Metres over which the wheels' error changes, and the deviation of that change as a share of the greatest error.
const WANDER: [f64; 2] = [30.0, 0.3];
/// The time over which the light drifts by `light_drift`.
const DRIFT_SECONDS: f64 = 420.0;

settings! {
    /// The simulated rover of a survey, and its errors.
    /// Lengths are in metres, times in seconds and angles in radians.
    #[non_exhaustive]
    pub struct SurveyorSettings {
        /// Its speed and its rate of turn.
        pub base: BaseLimits = BaseLimits::new(0.33, 30f64.to_radians()),
        /// The times of a spectrum and of a white reference.
        pub spectrometer: SpectrometerLimits =
            SpectrometerLimits::new(Duration::from_millis(50), Duration::from_secs(10)),
        /// From the body's origin forward to the ground that the spectrometer sees.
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
        /// When the rover is held up, each as a time from its first move and a duration.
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
        /// Its rate in a turn on the spot.
        #[setting(key = "survey_simulator.turn_rate_deg_s", range = 1e-2..=1e6)]
        base.turn_rate,
        /// The time of a spectrum.
        #[setting(key = "survey_simulator.spectrum_s", range = 1e-3..=3600.0)]
        spectrometer.exposure,
        /// The time of a white reference.
        #[setting(key = "survey_simulator.calibration_s", range = 1e-3..=3600.0)]
        spectrometer.calibration,
    }
}

/// A rover on a cube of spectra. It is a [`Base`] and a [`Spectrometer`], and its clones are the same rover.
#[derive(Clone, Debug)]
pub struct Surveyor {
    cube: Arc<Cube>,
    settings: SurveyorSettings,
    state: Arc<Mutex<State>>,
}

#[derive(Debug)]
struct State {
    clock: Clock,
    first_move: Option<Duration>,
    pose: Pose,
    wheels: Pose,
    /// The wheels' error ahead and to the left, as shares of the greatest: what stays, and what wanders.
    bias: [f64; 2],
    wander: [f64; 2],
    /// Since the white reference: the logarithms of the light's strength and of its redness, and when they were so.
    light: ([f64; 2], Duration),
    /// The wheels have a stream of their own, so that spectra do not change the drive.
    randoms: [Random; 2],
}

impl Surveyor {
    /// Sets the rover down at `start`. Its wheels count from (0, 0).
    pub fn new(cube: Arc<Cube>, start: Pose, settings: &SurveyorSettings) -> Result<Self, InvalidInput> {
        settings.validate().and(start.validate("start"))?;
        let mut randoms = [1, 2].map(|stream| Random::seed_from_u64(settings.seed ^ stream << 62));
        let size = randoms[0].random_range(0.0..1.0);
        let (sin, cos) = randoms[0].random_range(0.0..TAU).sin_cos();
        let state = State {
            clock: Clock::default(),
            first_move: None,
            pose: start,
            wheels: Pose::default(),
            bias: [size * cos, size * sin],
            wander: [0.0; 2],
            light: ([0.0; 2], Duration::ZERO),
            randoms,
        };
        Ok(Self { cube, settings: settings.clone(), state: Arc::new(Mutex::new(state)) })
    }

    /// Where the rover really is. No device tells this.
    pub fn true_pose(&self) -> Pose {
        self.state().pose
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lets time pass for a move, and returns the share of it that delays and the time-out allow.
    fn progress(&self, state: &mut State, needed: Duration, timeout: Duration) -> f64 {
        let start = (state.clock.now() - *state.first_move.get_or_insert(state.clock.now())).as_secs_f64();
        let mut delays = self.settings.delays.clone();
        let deadline = start + timeout.as_secs_f64();
        delays.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let mut now = start;
        let mut left = needed.as_secs_f64();
        for [from, lasting] in delays.into_iter().chain([[f64::INFINITY; 2]]) {
            let moving = left.min(from.min(deadline) - now).max(0.0);
            now = now + moving;
            left = left - moving;
            if left == 0.0 {
                break;
            }
            now = now.max((from + lasting).min(deadline));
        }
        state.clock.advance(Duration::try_from_secs_f64(now - start).unwrap_or(timeout));
        if left == 0.0 { 1.0 } else { 1.0 - left / needed.as_secs_f64() }
    }
}

impl State {
    fn drive(&mut self, metres: f64, greatest_error: f64) {
        let kept = (-metres.abs() / WANDER[0]).exp();
        let step = WANDER[1] * (1.0 - kept * kept).sqrt();
        self.wander = self.wander.map(|error| kept * error + step * f64::from(normal(&mut self.randoms[0])));
        let [ahead, left] = [0, 1].map(|axis| self.bias[axis] + self.wander[axis]);
        let scale = metres * greatest_error / ahead.hypot(left).max(1.0);
        self.pose = moved(self.pose, metres + scale * ahead, scale * left, 0.0);
        self.wheels = moved(self.wheels, metres, 0.0, 0.0);
    }
}

impl Base for Surveyor {
    fn limits(&self) -> BaseLimits {
        self.settings.base
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        let needed = self.settings.base.duration(motion)?;
        let mut state = self.state();
        let done = self.progress(&mut state, needed, timeout);
        match motion {
            Move::Turn(angle) => {
                state.wheels = moved(state.wheels, 0.0, 0.0, done * angle);
                state.pose = moved(state.pose, 0.0, 0.0, done * angle);
            }
            Move::Drive(metres) => state.drive(done * metres, self.settings.position_error),
        }
        if done < 1.0 { Err(DeviceError::TimedOut) } else { state.clock.stamp(state.wheels) }
    }

    fn read(&mut self, _: Duration) -> Reading<Pose> {
        let state = self.state();
        state.clock.stamp(state.wheels)
    }

    /// Nothing moves between calls.
    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

impl Spectrometer for Surveyor {
    fn limits(&self) -> SpectrometerLimits {
        self.settings.spectrometer
    }

    fn measure(&mut self, timeout: Duration) -> Reading<Spectrum> {
        let SurveyorSettings { spectrometer, spot_ahead, light_drift, noise, .. } = &self.settings;
        let mut state = self.state();
        state.clock.take(spectrometer.exposure, timeout)?;
        let State { clock, light: (light, lit), randoms: [_, random], pose, .. } = &mut *state;
        let drift = light_drift * ((clock.now() - *lit).as_secs_f64() / DRIFT_SECONDS).sqrt();
        let mut normal = || f64::from(normal(random));
        *light = [light[0] + drift * normal(), light[1] + drift / 3.0 * normal()];
        *lit = clock.now();

        let spot = moved(*pose, *spot_ahead, 0.0, 0.0);
        let truth = self.cube.spectrum_at([spot.x, spot.y]);
        let seen = |(channel, value): (usize, &f64)| {
            let redness = channel as f64 / truth.values().len() as f64 - 0.5;
            value * (light[0] + light[1] * redness).exp() + noise * normal()
        };
        let spectrum =
            Spectrum::new(truth.nanometres().map(Arc::from), truth.values().iter().enumerate().map(seen).collect());
        clock.stamp(spectrum.map_err(|fault| DeviceError::Failed(fault.to_string()))?)
    }

    fn calibrate(&mut self, timeout: Duration) -> Reading<()> {
        let mut state = self.state();
        state.clock.take(self.settings.spectrometer.calibration, timeout)?;
        state.light = ([0.0; 2], state.clock.now());
        state.clock.stamp(())
    }
}
