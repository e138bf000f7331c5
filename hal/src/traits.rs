//! The traits that drivers implement for a ground rover's devices (mast, camera, wheeled base, navigation and
//! spectrometer), and the types of their commands, limits and readings.

use std::{
    f64::consts::PI,
    time::{Duration, Instant},
};

use viewcast_core::{Frame, Pointing, Pose, Pose3, Spectrum, Transform};

use crate::DeviceError;

/// A value with the time at which it was measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamped<T> {
    /// The time on the clock that the rover's devices share. The clock never runs backwards, and may start anywhere.
    pub time: Duration,
    /// What was read.
    pub value: T,
}

/// A device's answer: a value with its time, or an error.
pub type Reading<T> = Result<Stamped<T>, DeviceError>;

/// A pan-tilt unit.
pub trait Mast: Send {
    /// Its range and its speed, which never change.
    fn limits(&self) -> MastLimits;
    /// Moves to a target, waits until it has settled, and returns its encoders' reading. A target beyond the limits is
    /// refused.
    fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing>;
    /// Reads its encoders.
    fn read(&mut self, timeout: Duration) -> Reading<Pointing>;
    /// Stops any motion. It can be pointed again afterwards.
    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError>;
}

/// A camera or a stereo pair, on the mast or fixed to the body.
pub trait Camera: Send {
    /// Its camera model and its baseline, which never change.
    fn optics(&self) -> Optics;
    /// Takes a frame whose exposure starts after this call does. It never returns an older, buffered frame.
    fn capture(&mut self, timeout: Duration) -> Reading<Frame>;
}

/// The rover's wheeled base.
pub trait Base: Send {
    /// Its speeds, which never change.
    fn limits(&self) -> BaseLimits;
    /// Moves, waits until it is at rest, and returns the pose as [`read`](Self::read) does.
    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose>;
    /// Like [`travel`](Self::travel), but moves so many metres ahead and to the left, and ends at the same heading.
    ///
    /// Only a drive that steers by yaw calls it. A holonomic base should move straight there. By default a base turns,
    /// drives and turns back, for which that drive leaves it room.
    fn slide(&mut self, [ahead, left]: [f64; 2], timeout: Duration) -> Reading<Pose> {
        self.limits().slide_duration([ahead, left])?;
        let started = Instant::now();
        let bearing = left.atan2(ahead);
        self.travel(Move::Turn(bearing), timeout)?;
        self.travel(Move::Drive(ahead.hypot(left)), timeout.saturating_sub(started.elapsed()))?;
        self.travel(Move::Turn(-bearing), timeout.saturating_sub(started.elapsed()))
    }
    /// Reads the pose by wheel odometry, in a frame that the driver chooses.
    fn read(&mut self, timeout: Duration) -> Reading<Pose>;
    /// Reads the inclinometer, or an IMU's direction of gravity, at rest. By default a base has neither.
    fn attitude(&mut self, _timeout: Duration) -> Result<Option<Attitude>, DeviceError> {
        Ok(None)
    }
    /// Stops any motion. It can be moved again afterwards.
    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError>;
}

/// The rover's own navigation stack, which drives the base. It reports the base's pose and its route, both in one
/// frame.
pub trait Navigation: Send {
    /// The speeds that are expected of the base, which never change.
    fn limits(&self) -> BaseLimits;
    /// The pose by odometry at the past time `at`. With `None`, a pose that is newer than the last one returned.
    fn pose(&mut self, at: Option<Duration>, timeout: Duration) -> Reading<Pose>;
    /// The waypoints of a route that has arrived since the last call, if any has. An empty route cancels the last one.
    fn new_route(&mut self, timeout: Duration) -> Result<Option<Vec<[f64; 2]>>, DeviceError>;
}

/// A point spectrometer.
pub trait Spectrometer: Send {
    /// The durations of its measurements, which never change.
    fn limits(&self) -> SpectrometerLimits;
    /// Measures reflectance, in an exposure that starts after this call does. Its channels never change.
    fn measure(&mut self, timeout: Duration) -> Reading<Spectrum>;
    /// Reads the white reference, by which later spectra are divided. If this fails, the previous reference stays in
    /// use.
    fn calibrate(&mut self, timeout: Duration) -> Reading<()>;
}

/// One motion of the base, as its wheels measure it. Every driver must support every variant, so no more will be added.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Move {
    /// Metres straight ahead, or backwards if negative.
    Drive(f64),
    /// Radians counter-clockwise, on the spot.
    Turn(f64),
}

/// How the body leans, in radians. It is turned by its heading, then by the pitch, and then by the roll, as in ROS.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Attitude {
    /// Positive with the nose down, like the mast's tilt.
    pub pitch: f64,
    /// Positive with the left side up.
    pub roll: f64,
}

impl Attitude {
    /// The attitude of a `world_from_body`.
    pub fn of(world_from_body: &Transform) -> Self {
        let [ahead, left, up] = world_from_body.rotation[2];
        Self { pitch: (-ahead).atan2(left.hypot(up)), roll: left.atan2(up) }
    }

    /// The rotation from the body's frame to a level one with the same heading.
    pub fn level_from_body(self) -> Transform {
        Pose3 { pitch: self.pitch, roll: self.roll, ..Pose3::default() }.into()
    }
}

/// A mast's range and speed, in radians.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MastLimits {
    /// The minimum and the maximum pan.
    pub pan: [f64; 2],
    /// The minimum and the maximum tilt.
    pub tilt: [f64; 2],
    /// The speed of the slower axis, in rad/s.
    pub slew_rate: f64,
}

impl MastLimits {
    /// Makes limits from the pan range, the tilt range and the slew rate.
    pub fn new(pan: [f64; 2], tilt: [f64; 2], slew_rate: f64) -> Self {
        Self { pan, tilt, slew_rate }
    }

    /// Refuses a target that is beyond the limits, or is not a number.
    pub fn check(&self, Pointing { pan, tilt }: Pointing) -> Result<(), DeviceError> {
        let is_within = (self.pan[0]..=self.pan[1]).contains(&pan) && (self.tilt[0]..=self.tilt[1]).contains(&tilt);
        if is_within { Ok(()) } else { Err(DeviceError::OutOfRange) }
    }
}

/// A base's speeds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BaseLimits {
    /// The driving speed, in m/s.
    pub speed: f64,
    /// The rate of turn on the spot, in rad/s.
    pub turn_rate: f64,
}

impl BaseLimits {
    /// Makes limits from the speed and the rate of turn.
    pub fn new(speed: f64, turn_rate: f64) -> Self {
        Self { speed, turn_rate }
    }

    /// How long a move takes. A move that is not finite is refused.
    pub fn duration(&self, motion: Move) -> Result<Duration, DeviceError> {
        let seconds = match motion {
            Move::Drive(metres) => metres.abs() / self.speed,
            Move::Turn(angle) => angle.abs() / self.turn_rate,
        };
        Duration::try_from_secs_f64(seconds).map_err(|_| DeviceError::OutOfRange)
    }

    /// The longest that [`Base::slide`] takes, which is with half a turn before it and after it.
    pub fn slide_duration(&self, [ahead, left]: [f64; 2]) -> Result<Duration, DeviceError> {
        let turns = self.duration(Move::Turn(2.0 * PI))?;
        Ok(self.duration(Move::Drive(ahead.hypot(left)))?.saturating_add(turns))
    }
}

/// How long a spectrometer takes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SpectrometerLimits {
    /// The time to measure one spectrum.
    pub exposure: Duration,
    /// The time to read the white reference.
    pub calibration: Duration,
}

impl SpectrometerLimits {
    /// Makes limits from the two durations.
    pub fn new(exposure: Duration, calibration: Duration) -> Self {
        Self { exposure, calibration }
    }
}

/// The geometry of a camera or a stereo pair.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Optics {
    /// The pinhole model of each image.
    pub model: viewcast_core::Camera,
    /// Metres from the left camera to the right one, if there are two.
    pub baseline: Option<f64>,
}

impl Optics {
    /// Describes one camera, or with a baseline a stereo pair.
    pub fn new(model: viewcast_core::Camera, baseline: Option<f64>) -> Self {
        Self { model, baseline }
    }

    /// Whether a frame has the right number of images, each of the right size.
    pub(crate) fn fits(&self, frame: &Frame) -> bool {
        let size = (self.model.width(), self.model.height());
        frame.right.is_some() == self.baseline.is_some()
            && [&frame.left].into_iter().chain(&frame.right).all(|image| (image.width(), image.height()) == size)
    }
}
