//! Each stage written plainly from its definition. Nothing here calls the engine.

pub mod features;
pub mod images;
pub mod pinhole;
pub mod terrain;
