//! The largest inputs that Viewcast takes. A later release may raise them.

/// Cells in a map.
pub const MAP_CELLS: usize = 1 << 30;
/// Cells along one side of a map.
pub const MAP_SIDE: usize = 1 << 18;
/// Posts in an elevation model.
pub const POSTS: usize = 1 << 28;
/// Metres above or below zero in an elevation model. It may give radii from a planet's centre.
pub const HEIGHT: f64 = 1e7;
/// Pixels along one side of a camera's image.
pub const CAMERA_SIDE: usize = 8192;
/// Views, pairs or waypoints in one list.
pub const LIST_LENGTH: usize = 10_000_000;
/// Metres from the world's origin along an axis. An `f64` still resolves a micrometre there.
pub const COORDINATE: f64 = 1e9;
/// Coordinates in one of a list of points.
pub const DIMENSIONS: usize = 64;
/// The size of such a coordinate. Times in microseconds fit.
pub const POINT_COORDINATE: f64 = 1e18;
/// Training points of a Gaussian process. Its time grows as their cube, and its memory as their square.
pub const OBSERVATIONS: usize = 10_000;
/// Points in one path that a Gaussian process scores.
pub const PATH_POINTS: usize = 4096;
/// Values in an array or a cube.
pub const ARRAY_VALUES: usize = 1 << 30;
/// Channels in a spectrum.
pub const CHANNELS: usize = 1 << 20;
/// Modes of the ergodic metric on one axis.
pub const AXIS_MODES: usize = 256;
/// Its modes in all.
pub const MODES: usize = 1 << 16;
/// Points in a cloud.
pub const CLOUD_POINTS: usize = 50_000_000;
