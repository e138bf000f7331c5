//! Renders views of a map and scores them.
//!
//! A stage has one name in `shaders/wgsl/` and in `cpu/`. On flat ground, images and features are computed in integers,
//! so they are the same bytes on every backend. Over `relief`, where a pixel lies on the map is found in f32.

mod body;
pub mod cpu;
mod drift;
mod frustum;
mod gpu;
mod landmarks;
mod mounting;
pub(crate) mod odometry;
pub mod pattern;
pub mod pose;
mod pyramid;
mod relief;
pub mod rows;
pub mod scene;
mod scorer;
pub(crate) mod self_test;
mod settings;
mod slots;
mod spatial;
pub mod stages;

pub use drift::{Drift, PoseCovariance, StepEstimate};
pub use odometry::Odometry;
pub use scorer::ViewScorer;
pub use settings::ViewSettings;
pub use stages::Rendering;
