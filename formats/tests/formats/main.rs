//! The readers and writers, on files that the tests make.

mod arrays;
mod cameras;
mod checkpoints;
mod clouds;
mod files;
mod maps;
mod numeric_tables;
mod pds3;
mod photos;
mod recordings;
mod spectra;
mod support;
mod tables;
mod tiff_maps;
mod world_files;
