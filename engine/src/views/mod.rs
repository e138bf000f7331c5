//! Renders the views that a mast camera would have of a map, and scores how useful they are for visual odometry. The
//! mast planners choose where to point by these scores.
//!
//! Most stages have the same name in `shaders/wgsl/` and in `cpu/`. On flat ground, images and features are computed
//! exactly, so they are the same bytes on every backend. On ground with heights (`relief`), a pixel's position on the
//! map is computed in f32.
//!
//! The scores are J_V, the map's corners that a view sees; J_F, the corners in its rendered image; J_D, the error of
//! visual odometry between two views; and J_E, the expected value of that error.
//!
//! A *tap* is one bilinear sample of the map, and a pixel is the mean of one, two or four taps. A pixel is *known* if
//! it shows mapped ground, and *clear* if it is also far enough from unknown ones to be a corner.

mod agreement;
mod backends;
mod body;
pub mod cpu;
mod drift;
mod edges;
mod frustum;
mod gpu;
mod landmarks;
mod mounting;
#[cfg(feature = "internals")]
mod no_kernels;
mod noise;
pub(crate) mod odometry;
mod pair_list;
pub mod pattern;
mod pipeline;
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
