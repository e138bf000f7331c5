use std::{path::PathBuf, time::Duration};

use viewcast_core::InvalidInput;

use crate::waiting::check_seconds;

/// What a pan-tilt unit speaks.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum MastProtocol {
    /// The ASCII protocol of FLIR's and Directed Perception's PTUs.
    FlirPtu,
    /// Protocol 2.0, to X-series servos with these IDs for pan and tilt.
    Dynamixel([u8; 2]),
}

/// How to reach a pan-tilt unit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Connection {
    /// What it speaks.
    pub protocol: MastProtocol,
    /// A serial device, or `tcp://HOST:PORT`.
    pub port: String,
    /// Of a serial port. It is the device's own rate, which is never changed.
    pub baud: u32,
    /// A reply that takes longer than this is taken as lost.
    pub reply_timeout: Duration,
    /// Where a PTU's limit hit is noted if the link fails before the unit itself has been marked.
    pub state_folder: Option<PathBuf>,
}

impl Connection {
    /// At the maker's rate.
    pub fn new(protocol: MastProtocol, port: impl Into<String>) -> Self {
        let baud = if protocol == MastProtocol::FlirPtu { 9600 } else { 57_600 };
        Self { protocol, port: port.into(), baud, reply_timeout: Duration::from_millis(250), state_folder: None }
    }

    /// Names the first setting that is out of range.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        let is_address = |address: &str| address.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok());
        if self.port.is_empty() || !self.port.strip_prefix("tcp://").map_or(!self.port.contains("://"), is_address) {
            let problem = format!("must be like \"/dev/ttyUSB0\" or \"tcp://192.168.1.9:4000\", not {:?}", self.port);
            return Err(InvalidInput::new("port", problem));
        }
        if matches!(self.protocol, MastProtocol::Dynamixel([pan, tilt]) if pan == tilt || pan.max(tilt) > 252) {
            return Err(InvalidInput::new("ids", "must be two different numbers from 0 to 252"));
        }
        InvalidInput::check("baud", self.baud.into(), 600.0..=1e7)?;
        check_seconds("reply_timeout", self.reply_timeout, 1e-3)
    }
}

/// How one of the device's axes gives a pan or a tilt: `sign * (its own angle - zero)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// 1 if the device's angle grows to the left, or downwards, and otherwise -1.
    pub sign: f64,
    /// The device's angle when the camera looks straight ahead, or level.
    pub zero: f64,
    /// The least and the greatest pan or tilt that brackets and cables allow. The device's own limits bind too.
    pub range: Option<[f64; 2]>,
}

impl Default for Axis {
    fn default() -> Self {
        Self { sign: 1.0, zero: 0.0, range: None }
    }
}

/// How a [`PanTilt`](crate::PanTilt) is mounted, and how it moves. Angles are in radians.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PanTiltSettings {
    /// Pan, and tilt.
    pub axes: [Axis; 2],
    /// What each axis covers in a second, if it can.
    pub slew_rate: f64,
    /// How far short of its target a servo may rest. A PTU reaches the very step.
    pub tolerance: f64,
    /// How long both axes must stand still before a move has ended.
    pub settling: Duration,
    /// How long one call goes on trying to reach a device that is silent or unplugged.
    pub patience: Duration,
}

impl Default for PanTiltSettings {
    fn default() -> Self {
        Self {
            axes: [Axis::default(); 2],
            slew_rate: 60f64.to_radians(),
            tolerance: 0.8f64.to_radians(),
            settling: Duration::from_millis(200),
            patience: Duration::from_secs(2),
        }
    }
}

impl PanTiltSettings {
    /// Names the first setting that is out of range. Its message gives angles in degrees.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        for (name, Axis { sign, zero, range }) in super::NAMES.into_iter().zip(self.axes) {
            if sign.abs() != 1.0 {
                return Err(InvalidInput::new(format!("{name}_sign"), "must be 1 or -1"));
            }
            InvalidInput::check(&format!("{name}_zero"), zero.to_degrees(), -360.0..=360.0)?;
            let [least, greatest] = range.unwrap_or_default().map(f64::to_degrees);
            InvalidInput::check(&format!("{name}_limits"), least, -720.0..=720.0)?;
            InvalidInput::check(&format!("{name}_limits"), greatest, -720.0..=720.0)?;
            if least > greatest {
                return Err(InvalidInput::new(format!("{name}_limits"), "must give its least value first"));
            }
        }
        InvalidInput::check("slew_rate", self.slew_rate.to_degrees(), 1.0..=1e6)?;
        InvalidInput::check("tolerance", self.tolerance.to_degrees(), 0.05..=10.0)?;
        check_seconds("settling", self.settling, 0.0).and(check_seconds("patience", self.patience, 1e-3))
    }
}
