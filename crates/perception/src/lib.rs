//! What Viewcast learns from images and clouds.

pub mod align;
pub mod belief;
pub mod clusters;
pub mod mosaic;
pub mod odometry;
pub mod rocks;
