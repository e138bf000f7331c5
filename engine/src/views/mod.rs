//! Renders views of a flat map and scores them.
//!
//! A stage has one name in `shaders/wgsl/` and in `cpu/`. Images and features are computed in integers, so they are
//! the same bytes on every backend.

pub mod cpu;
mod frustum;
mod gpu;
mod landmarks;
pub(crate) mod odometry;
pub mod pattern;
pub mod pose;
mod pyramid;
pub mod rows;
pub mod scene;
mod scorer;
pub(crate) mod self_test;
mod settings;
mod slots;
pub mod stages;

pub use odometry::Odometry;
pub use scorer::ViewScorer;
pub use settings::ViewSettings;
pub use stages::Rendering;
