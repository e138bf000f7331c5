//! What Viewcast learns from images.

pub mod align;
pub mod mosaic;
