//! One file a command.

pub mod bench;
pub mod config;
pub mod demo;
pub mod doctor;
pub mod drive;
pub mod plan;
pub mod render;
pub mod score;
