use std::time::Duration;

use viewcast_core::{Frame, Pointing, Pose, Spectrum};

use crate::DeviceError;

/// A value, and when it was true.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamped<T> {
    /// On the clock that the rover's devices share. It never runs backwards, and may start anywhere.
    pub time: Duration,
    /// What was read.
    pub value: T,
}

/// What a device answers.
pub type Reading<T> = Result<Stamped<T>, DeviceError>;

/// A pan-tilt unit.
pub trait Mast: Send {
    /// What it can do. They do not change.
    fn limits(&self) -> MastLimits;
    /// Moves, waits until it has settled, and gives its encoders' reading. A target beyond the limits is refused.
    fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing>;
    /// Its encoders' reading.
    fn read(&mut self, timeout: Duration) -> Reading<Pointing>;
    /// Stops any motion. It can be pointed again afterwards.
    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError>;
}

/// The camera, or the stereo pair, on the mast.
pub trait Camera: Send {
    /// What its frames are like. They do not change.
    fn optics(&self) -> Optics;
    /// A frame whose exposure starts after this call does, never one from a queue.
    fn capture(&mut self, timeout: Duration) -> Reading<Frame>;
}

/// The wheels.
pub trait Base: Send {
    /// What it can do. They do not change.
    fn limits(&self) -> BaseLimits;
    /// Moves, waits until it is at rest, and gives the pose as [`read`](Self::read) does.
    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose>;
    /// The pose by wheel odometry, in a frame of the driver's own.
    fn read(&mut self, timeout: Duration) -> Reading<Pose>;
    /// Stops any motion. It can be moved again afterwards.
    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError>;
}

/// The rover's own navigation, which drives the base. It tells where the base is and where it will go, in one frame.
pub trait Navigation: Send {
    /// How fast the base is expected to move. They do not change.
    fn limits(&self) -> BaseLimits;
    /// The pose by odometry at a time that has passed, or without one, a pose newer than the last that was given.
    fn pose(&mut self, at: Option<Duration>, timeout: Duration) -> Reading<Pose>;
    /// The places of a route that has come since the last call. A route of none takes the last one back.
    fn new_route(&mut self, timeout: Duration) -> Result<Option<Vec<[f64; 2]>>, DeviceError>;
}

/// A point spectrometer.
pub trait Spectrometer: Send {
    /// How long it takes. They do not change.
    fn limits(&self) -> SpectrometerLimits;
    /// The reflectance of what it sees, from an exposure that starts after this call does. Its channels never change.
    fn measure(&mut self, timeout: Duration) -> Reading<Spectrum>;
    /// Reads the white reference, by which later spectra are divided. If this fails, the last one stays in force.
    fn calibrate(&mut self, timeout: Duration) -> Reading<()>;
}

/// One motion of the base, as its wheels measure it. Every driver must obey each, so no more will be added.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Move {
    /// Metres straight ahead, or backwards if negative.
    Drive(f64),
    /// Radians counter-clockwise, on the spot.
    Turn(f64),
}

/// What a mast can do, in radians.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MastLimits {
    /// The least and the greatest pan.
    pub pan: [f64; 2],
    /// The least and the greatest tilt.
    pub tilt: [f64; 2],
    /// What the slower axis covers in a second.
    pub slew_rate: f64,
}

impl MastLimits {
    /// From its fields.
    pub fn new(pan: [f64; 2], tilt: [f64; 2], slew_rate: f64) -> Self {
        Self { pan, tilt, slew_rate }
    }

    /// Refuses a target that lies beyond them, or is not a number.
    pub fn check(&self, Pointing { pan, tilt }: Pointing) -> Result<(), DeviceError> {
        let is_within = (self.pan[0]..=self.pan[1]).contains(&pan) && (self.tilt[0]..=self.tilt[1]).contains(&tilt);
        if is_within { Ok(()) } else { Err(DeviceError::OutOfRange) }
    }
}

/// What a base can do.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BaseLimits {
    /// Metres a second.
    pub speed: f64,
    /// Radians a second on the spot.
    pub turn_rate: f64,
}

impl BaseLimits {
    /// From its fields.
    pub fn new(speed: f64, turn_rate: f64) -> Self {
        Self { speed, turn_rate }
    }

    /// How long a move takes. One that is not a number is refused.
    pub fn duration(&self, motion: Move) -> Result<Duration, DeviceError> {
        let seconds = match motion {
            Move::Drive(metres) => metres.abs() / self.speed,
            Move::Turn(angle) => angle.abs() / self.turn_rate,
        };
        Duration::try_from_secs_f64(seconds).map_err(|_| DeviceError::OutOfRange)
    }
}

/// How long a spectrometer takes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SpectrometerLimits {
    /// For a spectrum.
    pub exposure: Duration,
    /// For the white reference.
    pub calibration: Duration,
}

impl SpectrometerLimits {
    /// From its fields.
    pub fn new(exposure: Duration, calibration: Duration) -> Self {
        Self { exposure, calibration }
    }
}

/// What a camera's frames are like.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Optics {
    /// The pinhole model of each image.
    pub model: viewcast_core::Camera,
    /// Metres from the left camera to the right one, if there are two.
    pub baseline: Option<f64>,
}

impl Optics {
    /// From its fields.
    pub fn new(model: viewcast_core::Camera, baseline: Option<f64>) -> Self {
        Self { model, baseline }
    }

    pub(crate) fn fits(&self, frame: &Frame) -> bool {
        let size = (self.model.width(), self.model.height());
        frame.right.is_some() == self.baseline.is_some()
            && [&frame.left].into_iter().chain(&frame.right).all(|image| (image.width(), image.height()) == size)
    }
}
