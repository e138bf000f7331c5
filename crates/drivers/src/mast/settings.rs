//! The settings of a pan-tilt unit: how to reach it, how it is mounted and how it moves.

use std::{path::PathBuf, time::Duration};

use viewcast_core::{InvalidInput, settings};

/// The protocol of a pan-tilt unit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum MastProtocol {
    /// The ASCII protocol of FLIR's and Directed Perception's PTUs.
    FlirPtu,
    /// Protocol 2.0, to X-series servos with these IDs for pan and tilt.
    Dynamixel([u8; 2]),
}

settings! {
    /// How to reach a pan-tilt unit.
    #[non_exhaustive]
    pub struct Connection {
        /// The protocol that the unit speaks.
        pub protocol: MastProtocol = MastProtocol::FlirPtu,
        /// A serial device, or "tcp://HOST:PORT".
        #[setting(key = "mast_driver.port")]
        pub port: String = "/dev/ttyUSB0".into(),
        /// The device's own rate, which is never changed. The default is 9600 for a PTU and 57600 for Dynamixels.
        #[setting(key = "mast_driver.baud", range = 600.0..=1e7, derived)]
        pub baud: u32 = 9600,
        /// A reply that takes longer than this is taken as lost.
        #[setting(key = "mast_driver.reply_timeout_s", range = 1e-3..=3600.0)]
        pub reply_timeout: Duration = Duration::from_millis(250),
        /// Where a PTU's limit hit is noted if the link fails before the unit itself has been marked.
        pub state_folder: Option<PathBuf> = None,
    }
    rules = Self::check_parts;
}

impl Connection {
    /// A connection at the baud rate that the device has from the factory.
    pub fn new(protocol: MastProtocol, port: impl Into<String>) -> Self {
        let mut connection = Self { protocol, port: port.into(), ..Self::default() };
        if protocol != MastProtocol::FlirPtu {
            connection.baud = 57_600;
        }
        connection
    }

    fn check_parts(&self) -> Result<(), InvalidInput> {
        let is_address = |address: &str| address.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok());
        let is_valid_port = match self.port.strip_prefix("tcp://") {
            Some(address) => is_address(address),
            None => !self.port.is_empty() && !self.port.contains("://"),
        };
        if !is_valid_port {
            let problem = format!("must be like \"/dev/ttyUSB0\" or \"tcp://192.168.1.9:4000\", not {:?}", self.port);
            return Err(InvalidInput::new("port", problem));
        }

        if matches!(self.protocol, MastProtocol::Dynamixel([pan, tilt]) if pan == tilt || pan.max(tilt) > 252) {
            return Err(InvalidInput::new("ids", "must be two different numbers from 0 to 252"));
        }
        Ok(())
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
    /// The minimum and the maximum pan or tilt that brackets and cables allow. The device's own limits apply too.
    pub range: Option<[f64; 2]>,
}

impl Default for Axis {
    fn default() -> Self {
        Self { sign: 1.0, zero: 0.0, range: None }
    }
}

settings! {
    /// How a [`PanTilt`](crate::PanTilt) is mounted, and how it moves. Angles are in radians.
    #[non_exhaustive]
    pub struct PanTiltSettings {
        /// Pan, and tilt.
        pub axes: [Axis; 2] = [Axis::default(); 2],
        /// How fast each axis moves, if it can.
        #[setting(shares = "mast.slew_rate_deg_s", range = 1.0..=1e6)]
        pub slew_rate: f64 = 60f64.to_radians(),
        /// How far short of its target a servo or a joint may rest. A PTU reaches the exact step.
        #[setting(key = "mast_driver.tolerance_deg", range = 0.05..=10.0)]
        pub tolerance: f64 = 0.8f64.to_radians(),
        /// How long both axes must stand still before a frame is taken. A tall mast sways for longer.
        #[setting(key = "mast_driver.settling_s", range = 0.0..=3600.0)]
        pub settling: Duration = Duration::from_millis(200),
        /// How long one call goes on trying to reach a device that is silent or unplugged.
        #[setting(key = "mast_driver.patience_s", range = 1e-3..=3600.0)]
        pub patience: Duration = Duration::from_secs(2),
    }
    nested {
        /// The pan is pan_sign * (the device's angle - pan_zero_deg). A Dynamixel's angle is 0 at position 2048.
        #[setting(key = "mast_driver.pan_sign", names = &["pan_sign"])]
        axes[0].sign,
        /// Like pan_sign, but for the tilt. The default is -1 for a PTU, and otherwise 1.
        #[setting(key = "mast_driver.tilt_sign", names = &["tilt_sign"], derived, example = "-1.0")]
        axes[1].sign,
        /// The device's pan angle when the camera looks straight ahead.
        #[setting(key = "mast_driver.pan_zero_deg", names = &["pan_zero"], range = -360.0..=360.0)]
        axes[0].zero,
        /// The device's tilt angle when the camera is level.
        #[setting(key = "mast_driver.tilt_zero_deg", names = &["tilt_zero"], range = -360.0..=360.0)]
        axes[1].zero,
        /// The pans that brackets and cables allow. The device's own limits bind too. Without them, Dynamixels and a
        /// mast on ROS keep to mast.pan_deg.
        #[setting(key = "mast_driver.pan_limits_deg", names = &["pan_limits"], example = "[-120.0, 120.0]",
            range = -720.0..=720.0, ordered)]
        axes[0].range,
        /// Like pan_limits_deg, but for the tilt.
        #[setting(key = "mast_driver.tilt_limits_deg", names = &["tilt_limits"], example = "[-10.0, 60.0]",
            range = -720.0..=720.0, ordered)]
        axes[1].range,
    }
    rules = Self::check_parts;
}

impl PanTiltSettings {
    fn check_parts(&self) -> Result<(), InvalidInput> {
        for (name, axis) in super::AXIS_NAMES.into_iter().zip(self.axes) {
            if axis.sign.abs() != 1.0 {
                return Err(InvalidInput::new(format!("{name}_sign"), "must be 1 or -1"));
            }
        }
        Ok(())
    }
}
