//! The plain types that Viewcast's crates share.
//!
//! Units are metres, seconds and radians. The world has x east, y north and z up, and the ground is z = 0.
//! A type with private fields checks them when it is made, so a value that exists is a valid one.

mod cahvor;
mod camera;
mod error;
mod image;
pub mod limits;
mod map;
mod path;
mod pose;
mod progress;
mod rig;
mod rover_pose;
mod transform;
mod view;

pub use cahvor::Cahvor;
pub use camera::Camera;
pub use error::InvalidInput;
pub use image::GreyImage;
pub use map::Map;
pub use path::{Path, Waypoint};
pub use pose::{Pointing, Pose, shorter_way};
pub use progress::Progress;
pub use rig::{Frame, Rig};
pub use rover_pose::RoverPose;
pub use transform::Transform;
pub use view::View;
