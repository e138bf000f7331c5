//! Implements Viewcast's perception: image alignment, mosaics, visual odometry, the belief (the map that a rover builds
//! from its own frames), rock detection, and the clustering of point clouds.

pub mod align;
pub mod belief;
pub mod clusters;
pub mod mosaic;
pub mod odometry;
pub mod rocks;
