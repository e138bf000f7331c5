//! What Viewcast learns from images.

pub mod belief;
pub mod odometry;
