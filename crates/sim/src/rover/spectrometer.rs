//! Implements the simulated rover's point spectrometer, with noise and drifting daylight. It reads one cell of a
//! hyperspectral cube, or mixes the stones and clay within its cone of view. Calibrating on a white reference resets
//! the drift.

use std::{sync::Arc, time::Duration};

use viewcast_core::{Foreoptic, Spectrum};
use viewcast_hal::{DeviceError, Reading, SpectrometerLimits};

use super::{
    Simulator, State,
    base::moved,
    world::{Ground, Spectra},
};
use crate::{
    materials::Materials,
    random::{Random, normal_f64},
    stony::Hit,
};

/// The number of rays that sample the spectrometer's cone.
pub(super) const CONE_RAYS: usize = 256;
/// Radians between successive rays of the cone, which spreads them evenly.
const GOLDEN_ANGLE: f64 = 2.399_963;
/// The time over which the light drifts by one `LightDrift::sigma`.
const LIGHT_DRIFT_SECONDS: f64 = 420.0;

/// The spectrometer's mounting and its errors. The default one is instant and has no errors.
#[derive(Debug)]
pub(super) struct Instrument {
    pub limits: SpectrometerLimits,
    /// Metres from the body's origin forward to the spot that it reads in a cube of spectra.
    pub spot_ahead: f64,
    /// Its lens on the mast, with the true boresight, through which it sees stony ground.
    pub foreoptic: Foreoptic,
    /// The standard deviation of each channel's noise, in reflectance.
    pub noise: f64,
    pub light_drift: Option<LightDrift>,
    /// A separate random generator. If `None`, the rover's is used.
    pub random: Option<Random>,
}

impl Default for Instrument {
    fn default() -> Self {
        Self {
            limits: SpectrometerLimits::new(Duration::ZERO, Duration::ZERO),
            spot_ahead: 0.0,
            foreoptic: Foreoptic::default(),
            noise: 0.0,
            light_drift: None,
            random: None,
        }
    }
}

/// A random walk in the daylight's strength and colour since the last white reference.
#[derive(Debug)]
pub(super) struct LightDrift {
    sigma: f64,
    log_strength: f64,
    /// The logarithm of the gain at the red end of the spectrum over that at the blue end.
    log_redness: f64,
    updated_at: Duration,
}

impl LightDrift {
    /// The light as it is at a white reference that is taken at `time`.
    pub fn new(sigma: f64, time: Duration) -> Self {
        Self { sigma, log_strength: 0.0, log_redness: 0.0, updated_at: time }
    }

    /// Continues the walk up to `now`, and multiplies each channel by the light's gain there.
    fn apply(&mut self, values: &mut [f64], now: Duration, random: &mut Random) {
        let step_sigma = self.sigma * ((now - self.updated_at).as_secs_f64() / LIGHT_DRIFT_SECONDS).sqrt();
        self.log_strength += step_sigma * normal_f64(random);
        self.log_redness += step_sigma / 3.0 * normal_f64(random);
        self.updated_at = now;

        let channels = values.len() as f64;
        for (channel, value) in values.iter_mut().enumerate() {
            let towards_red = channel as f64 / channels - 0.5;
            *value *= (self.log_strength + self.log_redness * towards_red).exp();
        }
    }
}

// `Simulator` does not implement `Spectrometer` itself, since its public constructors give it worlds with no spectra.
impl Simulator {
    pub(super) fn spectrometer_limits(&self) -> SpectrometerLimits {
        self.state().spectrometer.limits
    }

    pub(super) fn measure_spectrum(&self, timeout: Duration) -> Reading<Spectrum> {
        let state = &mut *self.state();
        state.clock.spend(state.spectrometer.limits.exposure, timeout)?;

        let (nanometres, mut values) = match &self.world.spectra {
            Some(Spectra::Cube(cube)) => {
                let spot = moved(state.motion.true_pose, state.spectrometer.spot_ahead, 0.0, 0.0);
                let truth = cube.spectrum_at([spot.x, spot.y]);
                (truth.nanometres().map(Arc::from), truth.values().to_vec())
            }
            Some(Spectra::Materials(materials)) => {
                (Some(materials.nanometres.as_slice().into()), self.mix_over_cone(state, materials))
            }
            None => return Err(DeviceError::Failed("the simulated world has no spectra".into())),
        };

        let Instrument { noise, light_drift, random, .. } = &mut state.spectrometer;
        let random = random.as_mut().unwrap_or(&mut state.random);
        if let Some(light_drift) = light_drift {
            light_drift.apply(&mut values, state.clock.now(), random);
        }
        for value in &mut values {
            *value += *noise * normal_f64(random);
        }

        let spectrum = Spectrum::new(nanometres, values).map_err(|error| DeviceError::Failed(error.to_string()))?;
        state.clock.stamp(spectrum)
    }

    pub(super) fn calibrate_spectrometer(&self, timeout: Duration) -> Reading<()> {
        let State { clock, spectrometer, .. } = &mut *self.state();
        clock.spend(spectrometer.limits.calibration, timeout)?;
        if let Some(light_drift) = &mut spectrometer.light_drift {
            *light_drift = LightDrift::new(light_drift.sigma, clock.now());
        }
        clock.stamp(())
    }

    /// Casts rays that fill the spectrometer's cone evenly, and returns the hits of those that meet stony ground.
    pub(super) fn cone_hits(&self, state: &State) -> Vec<Hit> {
        let Foreoptic { offset, field_of_view, boresight, .. } = state.spectrometer.foreoptic;
        let Some(viewpoint) = self.stony_viewpoint(state, offset) else { return Vec::new() };

        let ray = |index: usize| {
            let off_axis = field_of_view / 2.0 * ((index as f64 + 0.5) / CONE_RAYS as f64).sqrt();
            let (sin, cos) = (GOLDEN_ANGLE * index as f64).sin_cos();
            [boresight[0] + off_axis * cos, boresight[1] + off_axis * sin].map(|angle| angle.tan() as f32)
        };
        let tangents: Vec<_> = (0..CONE_RAYS).map(ray).collect();
        viewpoint.cast(&tangents).into_iter().flatten().collect()
    }

    /// The true reflectance within the cone. Each ray is weighted by the light that falls where it hits.
    fn mix_over_cone(&self, state: &State, materials: &Materials) -> Vec<f64> {
        let stones = match &self.world.ground {
            Ground::Stony { scene, .. } => &scene.stones[..],
            Ground::Plane | Ground::Terrain(_) => &[],
        };

        let mut basalt_weight = 0.0;
        let mut clay_weight = 0.0;
        for Hit { stone, light } in self.cone_hits(state) {
            match stone.map(|index| &stones[index]) {
                Some(stone) => {
                    basalt_weight += f64::from(light * stone.reflectance * (1.0 - stone.dust));
                    clay_weight += f64::from(light * stone.dust);
                }
                None => clay_weight += f64::from(light),
            }
        }

        let channels = materials.basalt.iter().zip(&materials.clay);
        channels.map(|(basalt, clay)| (basalt_weight * basalt + clay_weight * clay) / CONE_RAYS as f64).collect()
    }
}
