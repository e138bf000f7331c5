//! Opens the real devices that the config file names, and lets simulated ones work beside them.

mod calibrations;
mod hardware;
mod mast_state;
#[cfg_attr(not(feature = "ros2-humble"), path = "no_ros.rs")]
mod ros;
pub mod settings;
mod simulated;

pub use self::{
    hardware::Hardware,
    mast_state::{DEVICE_TIMEOUT, MastState},
    ros::Node,
    simulated::{FollowingCamera, MirroredMast, RealTimeSimulator},
};
