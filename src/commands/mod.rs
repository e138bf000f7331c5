//! One file a command.

pub mod align;
pub mod bench;
pub mod config;
pub mod demo;
pub mod doctor;
pub mod drive;
pub mod eval;
pub mod info;
pub mod mosaic;
pub mod plan;
pub mod render;
pub mod rocks;
pub mod score;
pub mod survey;
