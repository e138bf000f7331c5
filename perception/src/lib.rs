//! What Viewcast learns from images.

pub mod align;
pub mod belief;
pub mod mosaic;
pub mod odometry;
pub mod rocks;
