//! Sets up the simulated rover for a rock profile, in which it drives along a line and takes spectra of rocks. The
//! rover has a spectrometer on its mast, and drives in the garden, a generated field of basalt stones on clay.

use std::{sync::Arc, time::Duration};

use viewcast_core::{Camera, Foreoptic, InvalidInput, Pose, Spectrum, settings};
use viewcast_hal::{Reading, Spectrometer, SpectrometerLimits};

use super::{
    SimSettings, Simulator,
    spectrometer::{CONE_RAYS, Instrument},
    world::{Ground, Spectra, World},
};
use crate::{Garden, materials::Materials, random::normal_f64};

settings! {
    /// The simulated rover of a rock profile, with errors that its software does not know. Lengths are in metres, times
    /// in seconds and angles in radians.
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
        /// The time to take a spectrum, and to calibrate on a white reference.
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
        /// The distance from the left camera to the right one.
        #[setting(key = "rocks_simulator.baseline_m")]
        rover.rig.baseline,
        /// The base's speed.
        #[setting(key = "rocks_simulator.speed_m_s")]
        rover.base.speed,
        /// How fast each axis of the mast moves.
        #[setting(key = "rocks_simulator.slew_rate_deg_s")]
        rover.mast.slew_rate,
        /// The time to take an image.
        #[setting(key = "rocks_simulator.image_s", names = &["image_time"], range = 1e-3..=3600.0)]
        rover.exposure,
        /// The time to take a spectrum.
        #[setting(key = "rocks_simulator.spectrum_s", range = 1e-3..=3600.0)]
        spectrometer.exposure,
        /// The time to calibrate on a white reference.
        #[setting(key = "rocks_simulator.calibration_s", range = 1e-3..=3600.0)]
        spectrometer.calibration,
        /// The standard deviation of each pixel's noise, in grey levels.
        #[setting(key = "rocks_simulator.noise_grey")]
        rover.noise,
        /// The amplitude of the encoders' smooth error.
        #[setting(key = "rocks_simulator.encoder_error_deg")]
        rover.encoder_error,
        /// The standard deviation of the mast's backlash after each move.
        #[setting(key = "rocks_simulator.backlash_deg")]
        rover.backlash,
        /// The mean fraction of a move that is lost to wheel slip.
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

/// The hardware of Zoë, the rover of Thompson et al. (2011).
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

/// A [`Simulator`] in a [`Garden`], and the [`Spectrometer`] on its mast. Its clones share one state.
#[derive(Clone, Debug)]
pub struct Prospector {
    rover: Simulator,
    materials: Materials,
}

impl Prospector {
    /// Places the rover at (0, 0), facing east.
    pub fn new(garden: Arc<Garden>, settings: &ProspectorSettings) -> Result<Self, InvalidInput> {
        settings.validate()?;
        let materials = Materials::new(settings.basalt.as_ref(), settings.clay.as_ref())?;
        let world = World {
            ground: Ground::Stony { scene: garden.scene.clone(), tilt_sigma: settings.tipping },
            spectra: Some(Spectra::Materials(materials.clone())),
        };
        let rover = Simulator::in_world(world, Pose::default(), &settings.rover)?;

        // The true boresight is a little off the calibrated one.
        let mut foreoptic = settings.foreoptic;
        for angle in &mut foreoptic.boresight {
            *angle += settings.boresight_error * normal_f64(&mut rover.state().random);
        }
        rover.state().spectrometer = Instrument {
            limits: settings.spectrometer,
            foreoptic,
            noise: settings.spectrum_noise,
            ..Instrument::default()
        };
        Ok(Self { rover, materials })
    }

    /// Its mast, cameras and base.
    pub fn rover(&self) -> &Simulator {
        &self.rover
    }

    /// The spectra of clean basalt and of clay, as an operator would pick them out.
    pub fn endmembers(&self) -> Result<[Spectrum; 2], InvalidInput> {
        let Materials { nanometres, basalt, clay } = &self.materials;
        let spectrum = |values: &[f64]| Spectrum::new(Some(nanometres.as_slice().into()), values.to_vec());
        Ok([spectrum(basalt)?, spectrum(clay)?])
    }

    /// The index of the stone, if any, that each of these pixels of the left camera shows. No device reports this.
    pub fn true_rocks_at(&self, pixels: &[[f64; 2]]) -> Vec<Option<usize>> {
        let Some(viewpoint) = self.rover.stony_viewpoint(&self.rover.state(), [0.0; 3]) else {
            return vec![None; pixels.len()];
        };
        let rays: Vec<_> = pixels.iter().map(|&[u, v]| [viewpoint.tangent(0, u), viewpoint.tangent(1, v)]).collect();
        viewpoint.cast(&rays).into_iter().map(|hit| hit?.stone).collect()
    }

    /// The stone that fills most of the spectrometer's cone, and the fraction that it fills. No device reports this.
    pub fn true_target(&self) -> Option<(usize, f64)> {
        let hits = self.rover.cone_hits(&self.rover.state());
        let mut stones: Vec<usize> = hits.iter().filter_map(|hit| hit.stone).collect();
        stones.sort_unstable();

        let commonest = stones.chunk_by(usize::eq).max_by_key(|rays| rays.len())?;
        Some((commonest[0], commonest.len() as f64 / CONE_RAYS as f64))
    }
}

impl Spectrometer for Prospector {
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
