//! The simulated rover, and the state that its devices share.

mod cameras;
mod mast;
mod wheels;

use std::{
    f64::consts::TAU,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use rand::{RngExt, SeedableRng};
use viewcast_core::{InvalidInput, Pointing, Pose, Transform};
use viewcast_hal::Devices;

pub(crate) use self::wheels::moved;
use crate::{
    Hills, SimSettings, Terrain,
    clock::Clock,
    random::{Random, normal},
    stony::Scene,
};

/// A rover on its ground. It is a [`Mast`](viewcast_hal::Mast), a [`Camera`](viewcast_hal::Camera) and a
/// [`Base`](viewcast_hal::Base), and its clones are the same rover.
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
    ground: Ground,
    settings: SimSettings,
    /// Of each encoder's error.
    phases: [f64; 2],
    state: Arc<Mutex<State>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Ground {
    Terrain(Arc<Terrain>),
    /// The wheels climb all of its stones, and `tipping` is the deviation of the body's slope on flat land.
    Stony {
        scene: Arc<Scene>,
        tipping: f64,
        is_stereo: bool,
    },
}

#[derive(Debug)]
pub(crate) struct State {
    pub clock: Clock,
    pose: Pose,
    driven: f64,
    wheels: Pose,
    encoders: Pointing,
    /// Where the gears left each axis, beyond its encoder.
    play: [f64; 2],
    random: Random,
}

impl Simulator {
    /// Sets the rover down at `start`. Its wheels count from (0, 0).
    pub fn new(terrain: Arc<Terrain>, start: Pose, settings: &SimSettings) -> Result<Self, InvalidInput> {
        let simulator = Self::on(Ground::Terrain(terrain.clone()), start, settings)?;
        if terrain.world_from_body(start, settings.wheels).is_none() {
            let problem =
                format!("at ({:.3}, {:.3}) is off the elevation model, or over a hole in it", start.x, start.y);
            return Err(InvalidInput::new("the start", problem));
        }
        Ok(simulator)
    }

    /// The same in the hills, with the left camera alone.
    pub fn in_hills(hills: &Hills, start: Pose, settings: &SimSettings) -> Result<Self, InvalidInput> {
        Self::on(Ground::Stony { scene: hills.scene.clone(), tipping: 0.0, is_stereo: false }, start, settings)
    }

    pub(crate) fn on(ground: Ground, start: Pose, settings: &SimSettings) -> Result<Self, InvalidInput> {
        settings.validate().and(start.validate("start"))?;
        let mut random = Random::seed_from_u64(settings.seed);
        let phases = [(); 2].map(|()| random.random_range(0.0..TAU));
        let state = State {
            clock: Clock::default(),
            pose: start,
            driven: 0.0,
            wheels: Pose::default(),
            encoders: settings.home,
            play: [0.0; 2],
            random,
        };
        Ok(Self { ground, settings: settings.clone(), phases, state: Arc::new(Mutex::new(state)) })
    }

    /// All three devices.
    pub fn devices(&self) -> Devices {
        // A frame takes as long as this machine needs to render it, which no time-out foresees.
        Devices::new(self.clone(), self.clone(), self.clone()).with_grace(Duration::from_secs(600))
    }

    /// Where the rover really is. No device tells this.
    pub fn true_pose(&self) -> Pose {
        self.state().pose
    }

    /// The same with its height and its lean, where its terrain has an elevation model.
    pub fn true_world_from_body(&self) -> Transform {
        let pose = self.true_pose();
        self.world_from_body(pose).unwrap_or(pose.into())
    }

    fn world_from_body(&self, pose: Pose) -> Option<Transform> {
        match &self.ground {
            Ground::Terrain(terrain) => terrain.world_from_body(pose, self.settings.wheels),
            Ground::Stony { .. } => Some(pose.into()),
        }
    }

    /// Metres that it has really driven.
    pub fn true_distance(&self) -> f64 {
        self.state().driven
    }

    /// Puts it where a real base is, so that its camera can stand in for that rover's.
    pub fn set_pose(&self, pose: Pose) {
        self.state().pose = pose;
    }

    /// The same for a real mast.
    #[doc(hidden)]
    pub fn set_pointing(&self, pointing: Pointing) {
        self.state().encoders = pointing;
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    pub fn normal(&mut self) -> f64 {
        normal(&mut self.random).into()
    }
}
