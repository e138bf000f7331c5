//! Drivers for real masts and cameras, behind the traits of `viewcast_hal`, and the ROS 2 node.

mod camera;
mod context;
mod error;
mod mast;
#[cfg(feature = "ros2-humble")]
pub mod ros;
mod ros_settings;
mod waiting;

pub use camera::{FolderCamera, FolderSettings, GStreamerCamera, GStreamerSettings, Rectifier, share};
pub use context::Context;
pub use error::OpenError;
pub use mast::{Axis, Connection, MastProtocol, PanTilt, PanTiltSettings};
pub use ros_settings::{Qos, RosSettings};
