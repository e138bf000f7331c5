//! Defines the journal of a drive's recording: a JSON entry for every device call with its response, and for the end of
//! each step. `viewcast drive --replay` reads it back. Units are metres, radians and nanoseconds.

use std::{fmt, time::Duration};

use serde::{Deserialize, Serialize};
use viewcast_core::Pose;
use viewcast_hal::{DeviceError, Move};
use viewcast_planners::drive::{DriveError, RideEvent};
use viewcast_sim::Simulator;

pub const JOURNAL_TOPIC: &str = "/viewcast/journal";
/// Two calls match if they differ by no more than this, since another machine's sines may differ in their last bits.
const CALL_TOLERANCE: f64 = 1e-6;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum JournalEntry {
    Call(Call, Result<Response, StoredError>),
    End(StepEnd),
}

/// A request to a device.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Call {
    /// The mast's pan and tilt.
    Point([f64; 2]),
    Capture,
    /// A frame from a fixed camera other than the first.
    CaptureFrom(usize),
    Drive(f64),
    Turn(f64),
    Slide([f64; 2]),
    /// Reads the wheel odometry of a commanded base.
    #[serde(rename = "wheels")]
    ReadBase,
    /// Reads its inclinometer. A base that has none leaves no entry.
    Attitude,
    /// Reads a self-driving base's pose at a time, or its latest.
    Pose(Option<u64>),
    Route,
}

#[derive(Serialize, Deserialize)]
pub struct Response {
    pub time: u64,
    /// A pointing, a pose, an attitude or a route's positions. A frame's images are the messages before this entry.
    pub values: Option<Vec<f64>>,
}

/// A [`DeviceError`], as it is stored.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StoredError {
    OutOfRange,
    TimedOut,
    Stalled,
    Dropped,
    Unavailable(String),
    Failed(String),
}

/// The entry that follows the calls of one step.
#[derive(Clone, Serialize, Deserialize)]
pub struct StepEnd {
    /// The number of batches that the search had scored, if the deadline stopped it.
    pub cut_short: Option<u32>,
    /// The simulator's x, y, heading and metres driven.
    truth: Option<[f64; 4]>,
    /// The simulator's z, unless it is zero.
    #[serde(skip_serializing_if = "Option::is_none")]
    true_height: Option<f64>,
    /// Why the step failed, if it did.
    #[serde(rename = "fault")]
    pub error: Option<String>,
}

/// Where the simulated rover really is.
#[derive(Clone, Copy)]
pub struct GroundTruth {
    pub pose: Pose,
    pub z: f64,
    /// The metres driven so far.
    pub distance: f64,
}

impl StepEnd {
    pub fn new(result: &Result<RideEvent, DriveError>, simulator: Option<&Simulator>) -> Self {
        let cut_short = match result {
            Ok(RideEvent::Tracked(stop)) => stop.cut_short,
            Ok(RideEvent::Planned { cut_short, .. }) => *cut_short,
            _ => None,
        };
        let error = result.as_ref().err().map(ToString::to_string);

        let truth = simulator.map(|simulator| {
            let Pose { x, y, heading } = simulator.true_pose();
            [x, y, heading, simulator.true_distance()]
        });
        let z = simulator.map(|simulator| simulator.true_world_from_body().translation[2]);
        // A negative zero is stored too, so that a replay reports the same height to the bit.
        Self { cut_short, truth, true_height: z.filter(|z| z.to_bits() != 0), error }
    }

    pub fn ground_truth(&self) -> Option<GroundTruth> {
        let [x, y, heading, distance] = self.truth?;
        Some(GroundTruth { pose: Pose { x, y, heading }, z: self.true_height.unwrap_or(0.0), distance })
    }
}

pub fn nanoseconds(time: Duration) -> u64 {
    time.as_nanos().try_into().unwrap_or(u64::MAX)
}

impl Call {
    pub fn capture(camera: usize) -> Self {
        if camera == 0 { Self::Capture } else { Self::CaptureFrom(camera) }
    }

    pub fn matches(self, other: Self) -> bool {
        match (self, other) {
            (Self::Point(a), Self::Point(b)) | (Self::Slide(a), Self::Slide(b)) => {
                (a[0] - b[0]).hypot(a[1] - b[1]) <= CALL_TOLERANCE
            }
            (Self::Drive(a), Self::Drive(b)) | (Self::Turn(a), Self::Turn(b)) => (a - b).abs() <= CALL_TOLERANCE,
            _ => self == other,
        }
    }
}

impl From<Move> for Call {
    fn from(motion: Move) -> Self {
        match motion {
            Move::Drive(metres) => Self::Drive(metres),
            Move::Turn(angle) => Self::Turn(angle),
        }
    }
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Point([pan, tilt]) => write!(f, "pan {:.4} and tilt {:.4}", pan.to_degrees(), tilt.to_degrees()),
            Self::Capture => write!(f, "a frame"),
            Self::CaptureFrom(camera) => write!(f, "a frame from camera {camera}"),
            Self::Slide([ahead, left]) => write!(f, "a slide of {ahead:.6} m ahead and {left:.6} m to the left"),
            Self::Drive(metres) => write!(f, "a drive of {metres:.6} m"),
            Self::Turn(angle) => write!(f, "a turn of {:.4} degrees", angle.to_degrees()),
            Self::ReadBase | Self::Pose(_) => write!(f, "the base's pose"),
            Self::Attitude => write!(f, "the base's attitude"),
            Self::Route => write!(f, "the route"),
        }
    }
}

impl From<&DeviceError> for StoredError {
    fn from(error: &DeviceError) -> Self {
        match error {
            DeviceError::OutOfRange => Self::OutOfRange,
            DeviceError::TimedOut => Self::TimedOut,
            DeviceError::Stalled => Self::Stalled,
            DeviceError::Dropped => Self::Dropped,
            other if other.is_transient() => Self::Unavailable(other.to_string()),
            other => Self::Failed(other.to_string()),
        }
    }
}

impl From<StoredError> for DeviceError {
    fn from(error: StoredError) -> Self {
        match error {
            StoredError::OutOfRange => Self::OutOfRange,
            StoredError::TimedOut => Self::TimedOut,
            StoredError::Stalled => Self::Stalled,
            StoredError::Dropped => Self::Dropped,
            StoredError::Unavailable(reason) => Self::Unavailable(reason),
            StoredError::Failed(reason) => Self::Failed(reason),
        }
    }
}
