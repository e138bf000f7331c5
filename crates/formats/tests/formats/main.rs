//! The readers and writers, on files that the tests make.

mod arrays;
mod bombs;
mod camera_forms;
mod cameras;
mod checkpoints;
mod clouds;
mod cubes;
mod elevation;
mod files;
mod map_forms;
mod maps;
mod numeric_tables;
mod pds3;
mod photos;
mod pose_logs;
mod projections;
mod recorded_paths;
mod recordings;
mod sidecars;
mod spectra;
mod support;
mod tables;
mod tiff_maps;
mod tracks;
mod view_lists;
mod world_files;
