//! The readers and writers, on files that the tests make.

mod cameras;
mod checkpoints;
mod files;
mod maps;
mod pds3;
mod support;
mod tables;
mod tiff_maps;
mod world_files;
