//! The plain types that Viewcast's crates share.
//!
//! Units are metres, seconds and radians. The world has x east, y north and z up, and the ground is z = 0.
//! Every constructor checks its input, so a value that exists is a valid one.

mod cahvor;
mod camera;
mod error;
mod image;
pub mod limits;
mod map;
mod path;
mod progress;
mod rover_pose;
mod view;

pub use cahvor::Cahvor;
pub use camera::Camera;
pub use error::InvalidInput;
pub use image::GreyImage;
pub use map::Map;
pub use path::{Path, Waypoint};
pub use progress::Progress;
pub use rover_pose::RoverPose;
pub use view::View;
