//! Defines the plain types that Viewcast's crates share: images, maps, cameras, poses, paths, point clouds and spectra.
//!
//! Units are metres, seconds and radians. The world has x east, y north and z up. Ground with no
//! [`Heights`] is z = 0.
//! A type with private fields checks them when it is made, so a value that exists is a valid one.

mod argument;
mod cahvor;
mod calibration;
mod camera;
mod cloud;
mod error;
mod fixed_camera;
mod foreoptic;
mod heights;
mod image;
mod lens;
pub mod limits;
mod map;
mod path;
mod points;
mod pose;
mod pose3;
mod progress;
mod raster;
mod rig;
mod rover_pose;
mod sensor;
/// For this workspace's settings. Not a stable interface.
#[doc(hidden)]
pub mod settings;
/// For this workspace's kernels. Not a stable interface.
#[doc(hidden)]
pub mod simd;
mod spectrum;
mod transform;

mod view;

pub use argument::{argument, name_arguments_as_keywords};
pub use cahvor::Cahvor;
pub use calibration::Calibration;
pub use camera::Camera;
pub use cloud::{Cloud, check_position};
pub use error::InvalidInput;
pub use fixed_camera::FixedCamera;
pub use foreoptic::Foreoptic;
pub use heights::Heights;
pub use image::{ColourImage, GreyImage};
pub use lens::Lens;
pub use map::Map;
pub use path::{Path, Waypoint};
pub use points::Points;
pub use pose::{Pointing, Pose, wrap_angle};
pub use pose3::Pose3;
pub use progress::Progress;
pub use raster::{Grid, Raster};
pub use rig::{Frame, Rig};
pub use rover_pose::RoverPose;
pub use sensor::SensorModel;
pub use spectrum::{Cube, Spectrum};
pub use transform::Transform;
pub use view::View;
