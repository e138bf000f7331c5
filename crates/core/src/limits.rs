//! Lists the size limits on Viewcast's inputs, which constructors and file readers enforce. A later release may raise
//! them.

/// Cells in a map.
pub const MAP_CELLS: usize = 1 << 30;
/// Cells along one side of a map.
pub const MAP_SIDE: usize = 1 << 18;
/// Height samples (posts) in an elevation model.
pub const POSTS: usize = 1 << 28;
/// Metres above or below zero in an elevation model. It is large because a model may hold radii from a planet's centre.
pub const HEIGHT: f64 = 1e7;
/// Pixels along one side of a camera's image.
pub const CAMERA_SIDE: usize = 8192;
/// Views, pairs of views or waypoints in one list.
pub const LIST_LENGTH: usize = 10_000_000;
/// Metres from the world's origin along an axis. An `f64` still resolves a micrometre there.
pub const COORDINATE: f64 = 1e9;
/// Coordinates of each point in a [`Points`](crate::Points).
pub const DIMENSIONS: usize = 64;
/// The magnitude of one coordinate in a [`Points`](crate::Points). Times in microseconds fit.
pub const POINT_COORDINATE: f64 = 1e18;
/// Training points of a Gaussian process. For n points, time grows as n³ and memory as n².
pub const OBSERVATIONS: usize = 10_000;
/// Points in one path that a Gaussian process scores.
pub const PATH_POINTS: usize = 4096;
/// Values in an array or a hyperspectral cube.
pub const ARRAY_VALUES: usize = 1 << 30;
/// Channels in a spectrum.
pub const CHANNELS: usize = 1 << 20;
/// Fourier modes of the ergodic metric along one axis.
pub const AXIS_MODES: usize = 256;
/// Fourier modes of the ergodic metric in total.
pub const MODES: usize = 1 << 16;
/// Points in a cloud.
pub const CLOUD_POINTS: usize = 50_000_000;
