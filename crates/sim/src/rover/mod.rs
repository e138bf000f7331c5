//! Defines the simulated rover, and the state that its base, mast, cameras and spectrometer share.

mod base;
mod camera;
mod drift;
mod inclinometer;
mod mast;
mod prospector;
mod settings;
mod slip;
mod spectrometer;
mod surveyor;
mod world;

use std::{
    f64::consts::TAU,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use rand::{RngExt, SeedableRng};
use viewcast_core::{FixedCamera, InvalidInput, Pointing, Pose, Transform};
use viewcast_hal::{Camera, Devices};

use self::{
    base::{BaseErrors, Motion},
    inclinometer::Inclinometer,
    spectrometer::Instrument,
    world::{Ground, World},
};
pub use self::{
    prospector::{Prospector, ProspectorSettings},
    settings::SimSettings,
    surveyor::{Surveyor, SurveyorSettings},
};
use crate::{Hills, Terrain, clock::Clock, random::Random};

/// A simulated rover in its world. It implements [`Mast`](viewcast_hal::Mast), [`Camera`](viewcast_hal::Camera) and
/// [`Base`](viewcast_hal::Base), and its clones share one state.
///
/// ```
/// # mod viewcast { pub use {viewcast_core::*, viewcast_hal as hal, viewcast_sim as sim}; }
/// use std::{sync::Arc, time::Duration};
/// use viewcast::{GreyImage, Map, Pose, hal::*, sim::*};
///
/// // `Yard::new` makes ground with rocks and shadows.
/// let terrain = Terrain::draped(&Map::new(GreyImage::new(64, 64, vec![128; 64 * 64])?, 0.1)?);
/// let mut rover = Simulator::new(Arc::new(terrain), Pose::default(), &SimSettings::default())?;
///
/// let wheels = rover.travel(Move::Drive(1.0), Duration::from_secs(60))?.value;
/// assert!(rover.true_pose().x < wheels.x, "the wheels slip");
/// assert!(rover.capture(Duration::from_secs(1))?.value.right.is_some());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Simulator {
    world: World,
    settings: SimSettings,
    is_stereo: bool,
    /// Where this handle's camera points, if it is fixed to the body and not to the mast.
    fixed_pointing: Option<Pointing>,
    /// The phase of the pan and of the tilt encoder's sinusoidal error.
    encoder_phases: [f64; 2],
    state: Arc<Mutex<State>>,
}

/// All that changes while the rover runs.
#[derive(Debug)]
struct State {
    clock: Clock,
    motion: Motion,
    base_errors: BaseErrors,
    encoders: Pointing,
    /// How far backlash has left the pan and the tilt from what their encoders read.
    backlash_offsets: [f64; 2],
    inclinometer: Inclinometer,
    spectrometer: Instrument,
    /// The random generator for every error that has no generator of its own.
    random: Random,
}

impl Simulator {
    /// How long past its time-out a simulated device may run. Time-outs do not allow for the real time that this
    /// machine takes to render a frame.
    pub const GRACE: Duration = Duration::from_secs(600);

    /// Places the rover at `start`. Its wheel odometry starts at (0, 0).
    pub fn new(terrain: Arc<Terrain>, start: Pose, settings: &SimSettings) -> Result<Self, InvalidInput> {
        let rover = Self::in_world(World { ground: Ground::Terrain(terrain), spectra: None }, start, settings)?;
        if rover.world_from_body(start).is_none() {
            let problem =
                format!("at ({:.3}, {:.3}) is off the elevation model, or over a hole in it", start.x, start.y);
            return Err(InvalidInput::new("the start", problem));
        }
        Ok(rover)
    }

    /// Places the rover at `start` in the hills. It has only its left camera there.
    pub fn in_hills(hills: &Hills, start: Pose, settings: &SimSettings) -> Result<Self, InvalidInput> {
        let ground = Ground::Stony { scene: hills.scene.clone(), tilt_sigma: 0.0 };
        let rover = Self::in_world(World { ground, spectra: None }, start, settings)?;
        Ok(Self { is_stereo: false, ..rover })
    }

    /// Builds the rover with stereo cameras, wheels that slip, and an ideal spectrometer.
    fn in_world(world: World, start: Pose, settings: &SimSettings) -> Result<Self, InvalidInput> {
        settings.validate()?;
        start.validate("start")?;

        let mut random = Random::seed_from_u64(settings.seed);
        let encoder_phases = std::array::from_fn(|_| random.random_range(0.0..TAU));
        let state = State {
            clock: Clock::default(),
            motion: Motion { true_pose: start, odometry: Pose::default(), true_distance: 0.0 },
            base_errors: BaseErrors::Slip,
            encoders: settings.home,
            backlash_offsets: [0.0; 2],
            inclinometer: Inclinometer::new(settings.seed),
            spectrometer: Instrument::default(),
            random,
        };
        let state = Arc::new(Mutex::new(state));
        Ok(Self { world, settings: settings.clone(), is_stereo: true, fixed_pointing: None, encoder_phases, state })
    }

    /// The rover's mast, camera and base, bundled for a `Robot`.
    pub fn devices(&self) -> Devices {
        Devices::new(self.clone(), self.clone(), self.clone()).with_grace(Self::GRACE)
    }

    /// A camera that is fixed to this rover's body. It is exactly where it is said to be.
    pub fn fixed_camera(&self, fixed: &FixedCamera) -> Result<impl Camera + use<>, InvalidInput> {
        fixed.validate()?;
        let mut camera = self.clone();
        camera.settings.rig = fixed.rig(self.settings.rig.body);
        camera.is_stereo = fixed.baseline > 0.0;
        camera.fixed_pointing = Some(fixed.pointing());
        Ok(camera)
    }

    /// Where the rover really is. No device reports this.
    pub fn true_pose(&self) -> Pose {
        self.state().motion.true_pose
    }

    /// The true pose with the body's height and attitude, if the terrain has an elevation model.
    pub fn true_world_from_body(&self) -> Transform {
        let pose = self.true_pose();
        self.world_from_body(pose).unwrap_or(pose.into())
    }

    /// The distance that the rover has really driven, in metres.
    pub fn true_distance(&self) -> f64 {
        self.state().motion.true_distance
    }

    /// Sets the true pose to that of a real base, so that the simulated camera can stand in for that rover's.
    pub fn set_pose(&self, pose: Pose) {
        self.state().motion.true_pose = pose;
    }

    /// Sets the encoders to a real mast's angles, so that the simulated camera can stand in for the one on that mast.
    #[doc(hidden)]
    pub fn set_pointing(&self, pointing: Pointing) {
        self.state().encoders = pointing;
    }

    /// Returns `None` if a wheel would be off the elevation model, or over a hole in it.
    fn world_from_body(&self, pose: Pose) -> Option<Transform> {
        match &self.world.ground {
            Ground::Terrain(terrain) => terrain.world_from_body(pose, self.settings.wheels),
            Ground::Plane | Ground::Stony { .. } => Some(pose.into()),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
