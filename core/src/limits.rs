//! The largest inputs that Viewcast takes. A later release may raise them.

/// Cells in a map.
pub const MAP_CELLS: usize = 1 << 30;
/// Cells along one side of a map.
pub const MAP_SIDE: usize = 1 << 18;
/// Pixels along one side of a camera's image.
pub const CAMERA_SIDE: usize = 8192;
/// Views, pairs or waypoints in one list.
pub const LIST_LENGTH: usize = 10_000_000;
/// Metres from the world's origin along an axis. An `f64` still resolves a micrometre there.
pub const COORDINATE: f64 = 1e9;
