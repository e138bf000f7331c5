//! A rover in the garden, with a spectrometer on its mast.

use std::{sync::Arc, time::Duration};

use viewcast_core::{Camera, Foreoptic, InvalidInput, Pose, Spectrum, settings};
use viewcast_hal::{DeviceError, Reading, Spectrometer, SpectrometerLimits};

use super::Garden;
use crate::{
    SimSettings, Simulator,
    materials::Materials,
    simulator::Ground,
    stony::{Eye, Touch},
};

/// Rays in the spectrometer's cone.
const RAYS: usize = 256;

settings! {
    /// The simulated rover of a rock profile, with errors that it is not told of.
    /// Lengths are in metres, times in seconds and angles in radians.
    #[non_exhaustive]
    pub struct ProspectorSettings {
        /// The mast, the cameras and the wheels.
        pub rover: SimSettings = zoe_rover(),
        /// The standard deviation of the body's pitch and roll, which nothing on the rover measures.
        #[setting(key = "rocks_simulator.tipping_deg", range = 0.0..=10.0)]
        pub tipping: f64 = 1f64.to_radians(),
        /// The spectrometer's lens, as it was calibrated.
        pub foreoptic: Foreoptic = Foreoptic::default(),
        /// The standard deviation of the error in the spectrometer's calibrated axis.
        #[setting(key = "rocks_simulator.boresight_error_deg", range = 0.0..=10.0)]
        pub boresight_error: f64 = 0.05f64.to_radians(),
        /// The times of a spectrum and of a white reference.
        pub spectrometer: SpectrometerLimits =
            SpectrometerLimits::new(Duration::from_secs(20), Duration::from_secs(10)),
        /// The standard deviation of each channel's noise, in reflectance.
        #[setting(key = "rocks_simulator.spectrum_noise", range = 0.0..=1.0)]
        pub spectrum_noise: f64 = 0.005,
        /// What the stones are made of, if not the simulator's basalt.
        pub basalt: Option<Spectrum> = None,
        /// What the ground is made of, if not the simulator's clay.
        pub clay: Option<Spectrum> = None,
    }
    nested {
        /// From the left camera to the right one.
        #[setting(key = "rocks_simulator.baseline_m")]
        rover.rig.baseline,
        /// The base's speed.
        #[setting(key = "rocks_simulator.speed_m_s")]
        rover.base.speed,
        /// How fast each axis of the mast moves.
        #[setting(key = "rocks_simulator.slew_rate_deg_s")]
        rover.mast.slew_rate,
        /// The time of an image.
        #[setting(key = "rocks_simulator.image_s", names = &["image_time"], range = 1e-3..=3600.0)]
        rover.exposure,
        /// The time of a spectrum.
        #[setting(key = "rocks_simulator.spectrum_s", range = 1e-3..=3600.0)]
        spectrometer.exposure,
        /// The time of a white reference.
        #[setting(key = "rocks_simulator.calibration_s", range = 1e-3..=3600.0)]
        spectrometer.calibration,
        /// The standard deviation of each pixel's noise, in grey levels.
        #[setting(key = "rocks_simulator.noise_grey")]
        rover.noise,
        /// The amplitude of the encoders' smooth error.
        #[setting(key = "rocks_simulator.encoder_error_deg")]
        rover.encoder_error,
        /// The standard deviation of where the mast's gears come to rest.
        #[setting(key = "rocks_simulator.backlash_deg")]
        rover.backlash,
        /// The mean fraction of a move that the wheels lose.
        #[setting(key = "rocks_simulator.slip")]
        rover.slip,
        /// The chance that the mast stalls half way through a move.
        #[setting(key = "rocks_simulator.stall_chance")]
        rover.stall_chance,
        /// The chance that a frame is dropped.
        #[setting(key = "rocks_simulator.drop_chance")]
        rover.drop_chance,
        #[setting(shares = "seed")]
        rover.seed,
    }
    rules = Self::check_parts;
}

/// The paper's rover, Zoë.
fn zoe_rover() -> SimSettings {
    let mut rover = SimSettings::default();
    let focal = 640.0 / 30f64.to_radians().tan();
    rover.rig.camera = Camera::new(1280, 960, [focal; 2], [639.5, 479.5]).unwrap_or_default();
    rover.rig.baseline = 0.6;
    rover.rig.camera_height = 2.0;
    rover.rig.body = [[-1.0, 1.0], [-0.8, 0.8], [0.0, 0.6]];

    rover.base.speed = 0.1;
    rover.exposure = Duration::from_secs(1);
    rover.encoder_error = 0.5f64.to_radians();
    rover.backlash = 0.05f64.to_radians();
    rover.slip = 0.025;
    rover
}

impl ProspectorSettings {
    fn check_parts(&self) -> Result<(), InvalidInput> {
        self.rover.validate()?;
        self.foreoptic.validate()
    }
}

/// A [`Simulator`] in a [`Garden`], and the [`Spectrometer`] on its mast. Its clones are the same rover.
#[derive(Clone, Debug)]
pub struct Prospector {
    rover: Simulator,
    garden: Arc<Garden>,
    settings: ProspectorSettings,
    materials: Materials,
    /// Where the cone really points.
    boresight: [f64; 2],
}

impl Prospector {
    /// Sets the rover down at (0, 0), facing east.
    pub fn new(garden: Arc<Garden>, settings: &ProspectorSettings) -> Result<Self, InvalidInput> {
        settings.validate()?;
        let ground = Ground::Stony { scene: garden.scene.clone(), tipping: settings.tipping, is_stereo: true };
        let rover = Simulator::on(ground, Pose::default(), &settings.rover)?;
        let boresight =
            settings.foreoptic.boresight.map(|angle| angle + settings.boresight_error * rover.state().normal());
        let materials = Materials::new(settings.basalt.as_ref(), settings.clay.as_ref())?;
        Ok(Self { rover, garden, settings: settings.clone(), materials, boresight })
    }

    /// Its mast, cameras and wheels.
    pub fn rover(&self) -> &Simulator {
        &self.rover
    }

    /// The spectra of clean basalt and of clay, as an operator would pick them out.
    pub fn endmembers(&self) -> Result<[Spectrum; 2], InvalidInput> {
        Ok([self.spectrum(self.materials.basalt.clone())?, self.spectrum(self.materials.clay.clone())?])
    }

    /// The number of the stone that each of some pixels of the left camera now shows. No device tells this.
    pub fn true_rocks_at(&self, pixels: &[[f64; 2]]) -> Vec<Option<usize>> {
        let eye = self.eye([0.0; 3]);
        let tangents: Vec<_> = pixels.iter().map(|pixel| [0, 1].map(|axis| eye.tangent(axis, pixel[axis]))).collect();
        eye.touch(&tangents).into_iter().map(|touch| touch?.stone).collect()
    }

    /// The stone that now fills most of the spectrometer's cone, and the share that it fills. No device tells this.
    pub fn true_target(&self) -> Option<(usize, f64)> {
        let mut stones: Vec<usize> = self.cone().into_iter().filter_map(|touch| touch?.stone).collect();
        stones.sort_unstable();
        let most = stones.chunk_by(usize::eq).max_by_key(|rays| rays.len())?;
        Some((most[0], most.len() as f64 / RAYS as f64))
    }

    fn eye(&self, offset: [f64; 3]) -> Eye<'_> {
        let (pose, pointing) = self.rover.true_attitude(&self.rover.state());
        Eye::new(&self.garden.scene, &self.settings.rover.rig, self.settings.tipping, pose, pointing, offset)
    }

    /// Rays spread evenly over the cone, as a sunflower's seeds are.
    fn cone(&self) -> Vec<Option<Touch>> {
        let Foreoptic { offset, field_of_view, .. } = self.settings.foreoptic;
        let ray = |index: usize| {
            let away = field_of_view / 2.0 * ((index as f64 + 0.5) / RAYS as f64).sqrt();
            let (sin, cos) = (2.399_963 * index as f64).sin_cos();
            [self.boresight[0] + away * cos, self.boresight[1] + away * sin].map(|angle| angle.tan() as f32)
        };
        self.eye(offset).touch(&(0..RAYS).map(ray).collect::<Vec<_>>())
    }

    fn spectrum(&self, values: Vec<f64>) -> Result<Spectrum, InvalidInput> {
        Spectrum::new(Some(self.materials.nanometres.as_slice().into()), values)
    }
}

impl Spectrometer for Prospector {
    fn limits(&self) -> SpectrometerLimits {
        self.settings.spectrometer
    }

    /// Each part of the cone counts by the light that falls on it.
    fn measure(&mut self, timeout: Duration) -> Reading<Spectrum> {
        self.rover.state().clock.take(self.settings.spectrometer.exposure, timeout)?;
        let [basalt, clay] =
            self.cone().into_iter().flatten().fold([0.0; 2], |[basalt, clay], Touch { stone, light }| {
                let (tone, dust) = stone
                    .map_or((0.0, 1.0), |at| (self.garden.scene.stones[at].tone, self.garden.scene.stones[at].dust));
                [basalt + f64::from(light * tone * (1.0 - dust)), clay + f64::from(light * dust)]
            });
        let mut state = self.rover.state();
        let mixed =
            self.materials.basalt.iter().zip(&self.materials.clay).map(|(a, b)| (basalt * a + clay * b) / RAYS as f64);
        let spectrum =
            self.spectrum(mixed.map(|value| value + self.settings.spectrum_noise * state.normal()).collect());
        state.clock.stamp(spectrum.map_err(|fault| DeviceError::Failed(fault.to_string()))?)
    }

    fn calibrate(&mut self, timeout: Duration) -> Reading<()> {
        let mut state = self.rover.state();
        state.clock.take(self.settings.spectrometer.calibration, timeout)?;
        state.clock.stamp(())
    }
}
