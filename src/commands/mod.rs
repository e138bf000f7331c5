//! One file a command: its flags, and what it prints. The planners' own work is in `jobs`.

pub mod align;
pub mod bench;
pub mod cluster;
pub mod completions;
pub mod config;
pub mod cover;
pub mod demo;
pub mod doctor;
pub mod drive;
pub mod eval;
pub mod explore;
pub mod info;
pub mod inspect;
pub mod mast;
pub mod mosaic;
pub mod plan;
pub mod render;
pub mod rocks;
pub mod score;
pub mod scout;
pub mod survey;
