//! One [`Robot`], and the [`Behaviour`]s that take turns on it.
//!
//! The robot owns the devices, the clock and the pose estimate, and it applies time-outs and retries. A behaviour
//! borrows it for one step at a time, and starts from whatever pose it has.
//!
//! | Behaviour | Devices beside the base | On a robot of its own |
//! |---|---|---|
//! | [`Driving`](crate::drive::Driving) | Mast and camera | [`Drive`](crate::drive::Drive) |
//! | [`Surveying`](crate::survey::Surveying) | Spectrometer | [`Traverse`](crate::survey::Traverse) |
//! | [`Profiling`](crate::rocks::Profiling) | Mast, camera and spectrometer | [`Profile`](crate::rocks::Profile) |
//! | [`Exploring`](crate::explore::Exploring) | Mast and camera | [`Explorer`](crate::explore::Explorer) |

mod behaviour;
mod commands;
mod leg;
mod pose;
mod retry;

use std::time::Duration;

use viewcast_core::{Pointing, Pose, Transform};
use viewcast_hal::{
    Base, BaseLimits, Devices, GuardedBase, GuardedSpectrometer, MastLimits, Optics, Spectrometer, SpectrometerLimits,
};

use self::pose::PoseEstimate;
pub(crate) use self::{behaviour::Status, leg::Leg, retry::retry};
pub use self::{
    behaviour::{Behaviour, Standalone},
    commands::Shot,
};
use crate::LoopError;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(2);
const DEFAULT_RETRIES: u32 = 3;

/// A rover's devices, with its clock and its estimate of where it is.
///
/// Its time-out and retries apply to every behaviour that borrows it, in place of those in the behaviour's settings.
#[derive(Debug)]
pub struct Robot {
    chassis: Chassis,
    spectrometer: Option<GuardedSpectrometer>,
    timeout: Duration,
    max_retries: u32,
    time: Duration,
    estimate: PoseEstimate,
    pointing: Option<Pointing>,
    status: Status,
    pub(crate) usage: Usage,
}

#[derive(Debug)]
enum Chassis {
    WithCamera(Box<Devices>),
    BaseOnly(GuardedBase),
}

/// What device calls have cost since a behaviour last reset these totals.
#[derive(Debug, Default)]
pub(crate) struct Usage {
    pub retries: u32,
    /// The computer's time spent waiting for devices.
    pub waited: Duration,
}

impl Robot {
    /// Makes a robot with a camera and a base, and usually a mast. It stands at the origin facing east, and nothing moves yet.
    pub fn new(devices: Devices) -> Self {
        Self::from_chassis(Chassis::WithCamera(Box::new(devices)))
    }

    /// Makes a robot that has no mast and no camera, as a survey's may be.
    pub fn without_mast(base: impl Base + 'static) -> Self {
        Self::from_chassis(Chassis::BaseOnly(GuardedBase::new(base)))
    }

    fn from_chassis(chassis: Chassis) -> Self {
        Self {
            chassis,
            spectrometer: None,
            timeout: DEFAULT_TIMEOUT,
            max_retries: DEFAULT_RETRIES,
            time: Duration::ZERO,
            estimate: PoseEstimate::default(),
            pointing: None,
            status: Status::Running,
            usage: Usage::default(),
        }
    }

    /// Adds a spectrometer.
    #[must_use]
    pub fn with_spectrometer(self, spectrometer: impl Spectrometer + 'static) -> Self {
        Self { spectrometer: Some(GuardedSpectrometer::new(spectrometer)), ..self }
    }

    /// Says where in the world the robot stands.
    #[must_use]
    pub fn with_pose(mut self, pose: Pose) -> Self {
        self.set_pose(pose);
        self
    }

    /// Sets how long a frame or a reading may take, and how long a motion may take beyond twice its expected time. The
    /// default is 2 s.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Takes the time-out from a behaviour's settings. The behaviour refuses a bad value before it calls a device.
    pub(crate) fn with_timeout_setting(self, seconds: f64) -> Self {
        self.with_timeout(Duration::try_from_secs_f64(seconds).unwrap_or_default())
    }

    /// Sets how often a call is repeated after a transient error. The default is 3.
    #[must_use]
    pub fn with_retries(self, max_retries: u32) -> Self {
        Self { max_retries, ..self }
    }

    /// Replaces the mast, the camera and the base with what `change` makes of them.
    pub(crate) fn map_devices(self, change: impl FnOnce(Devices) -> Devices) -> Self {
        match self.chassis {
            Chassis::WithCamera(devices) => Self { chassis: Chassis::WithCamera(Box::new(change(*devices))), ..self },
            Chassis::BaseOnly(_) => self,
        }
    }

    /// The latest timestamp that any device has given.
    pub fn time(&self) -> Duration {
        self.time
    }

    /// The seconds that have passed on the devices' clock since an earlier [`time`](Self::time).
    pub fn seconds_since(&self, earlier: Duration) -> f64 {
        self.time.saturating_sub(earlier).as_secs_f64()
    }

    /// The estimated pose in the world. It is the last pose that was set, moved by the wheel odometry since then.
    pub fn pose(&self) -> Pose {
        self.estimate.pose()
    }

    /// The same pose, with the height, pitch and roll that were last set.
    pub fn world_from_body(&self) -> Transform {
        self.estimate.world_from_body()
    }

    /// Corrects the estimate, as of the last reading of the wheels. The height, pitch and roll are kept.
    pub fn set_pose(&mut self, pose: Pose) {
        self.estimate.set_pose(pose);
    }

    /// Sets the height, pitch and roll. The level frame is that of [`pose`](Self::pose).
    pub fn set_attitude(&mut self, level_from_body: Transform) {
        self.estimate.level_from_body = level_from_body;
    }

    /// The number of calls of [`set_pose`](Self::set_pose), so that a behaviour can detect another's correction.
    pub(crate) fn correction_count(&self) -> u64 {
        self.estimate.correction_count
    }

    /// Whether the estimate differs from `pose` by more than a millimetre or a milliradian. A behaviour calls this
    /// with the pose at which it left the robot, to find out whether another has moved it or corrected its estimate.
    pub fn has_moved_from(&self, pose: Pose) -> bool {
        self.estimate.differs_from(pose)
    }

    /// Where the mast last settled, by its encoders. It is `None` before the first move, and after one that failed.
    pub fn pointing(&self) -> Option<Pointing> {
        self.pointing
    }

    /// How fast the base moves.
    pub fn base_limits(&self) -> BaseLimits {
        match &self.chassis {
            Chassis::WithCamera(devices) => devices.base_limits(),
            Chassis::BaseOnly(base) => base.limits(),
        }
    }

    /// The mast's range and rate, if the robot has a mast.
    pub fn mast_limits(&self) -> Result<MastLimits, LoopError> {
        match &self.chassis {
            Chassis::WithCamera(devices) if devices.has_mast() => Ok(devices.mast_limits()),
            _ => Err(LoopError::MissingDevice("mast")),
        }
    }

    /// The camera's model, if the robot has a camera.
    pub fn optics(&self) -> Result<&Optics, LoopError> {
        match &self.chassis {
            Chassis::WithCamera(devices) => Ok(devices.optics()),
            Chassis::BaseOnly(_) => Err(LoopError::MissingDevice("camera")),
        }
    }

    /// The model of each of its cameras.
    pub(crate) fn all_optics(&self) -> Vec<&Optics> {
        match &self.chassis {
            Chassis::WithCamera(devices) => devices.all_optics().collect(),
            Chassis::BaseOnly(_) => Vec::new(),
        }
    }

    /// How long the spectrometer takes, if the robot has one.
    pub fn spectrometer_limits(&self) -> Result<SpectrometerLimits, LoopError> {
        match &self.spectrometer {
            Some(spectrometer) => Ok(spectrometer.limits()),
            None => Err(LoopError::MissingDevice("spectrometer")),
        }
    }

    /// Accepts steps and commands again after an error. Call it only once you know that it is safe to go on: wheels
    /// that stalled may be pushing against something. The next step reads the wheels first, in case the rover has moved.
    pub fn resume(&mut self) {
        self.estimate.is_stale = true;
        self.status = Status::Running;
    }
}
