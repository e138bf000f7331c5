//! The lines of the journal, which are stored as JSON. Units are metres, radians and nanoseconds.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use viewcast_hal::{DeviceError, Move};

/// Another machine's sines may differ in their last bits.
const SAME: f64 = 1e-6;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Line {
    Call(Call, Result<Answer, Failure>),
    End(Ending),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Call {
    Point([f64; 2]),
    Capture,
    Drive(f64),
    Turn(f64),
    Wheels,
    Pose(Option<u64>),
    Route,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Answer {
    pub time: u64,
    /// A pointing, a pose or a route's places. A frame's images are the messages before this line.
    pub values: Option<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Failure {
    OutOfRange,
    TimedOut,
    Stalled,
    Dropped,
    Unavailable(String),
    Failed(String),
}

/// Closes the calls of one step.
#[derive(Default, Serialize, Deserialize)]
pub struct Ending {
    pub cut_short: Option<u32>,
    /// The simulator's x, y, heading and metres driven.
    pub truth: Option<[f64; 4]>,
    /// The simulator's z, on an elevation model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub true_height: Option<f64>,
    pub fault: Option<String>,
}

pub fn nanoseconds(time: Duration) -> u64 {
    time.as_nanos().try_into().unwrap_or(u64::MAX)
}

impl Call {
    pub fn is_like(self, other: Self) -> bool {
        match (self, other) {
            (Self::Point(a), Self::Point(b)) => (a[0] - b[0]).hypot(a[1] - b[1]) <= SAME,
            (Self::Drive(a), Self::Drive(b)) | (Self::Turn(a), Self::Turn(b)) => (a - b).abs() <= SAME,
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

impl std::fmt::Display for Call {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Point([pan, tilt]) => write!(f, "pan {:.4} and tilt {:.4}", pan.to_degrees(), tilt.to_degrees()),
            Self::Capture => write!(f, "a frame"),
            Self::Drive(metres) => write!(f, "a drive of {metres:.6} m"),
            Self::Turn(angle) => write!(f, "a turn of {:.4} degrees", angle.to_degrees()),
            Self::Wheels | Self::Pose(_) => write!(f, "the base's pose"),
            Self::Route => write!(f, "the route"),
        }
    }
}

impl From<&DeviceError> for Failure {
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

impl From<Failure> for DeviceError {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::OutOfRange => Self::OutOfRange,
            Failure::TimedOut => Self::TimedOut,
            Failure::Stalled => Self::Stalled,
            Failure::Dropped => Self::Dropped,
            Failure::Unavailable(why) => Self::Unavailable(why),
            Failure::Failed(why) => Self::Failed(why),
        }
    }
}
