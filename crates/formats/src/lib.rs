//! This crate holds Viewcast's file readers and writers: for maps, elevation models, camera calibrations, paths, point
//! clouds, spectra and ROS 2 recordings.
//!
//! A reader returns a checked type of `viewcast_core`, in metres, seconds and radians, or a [`FormatError`] that says
//! where the file is wrong. `docs/formats.md` describes the files.

mod atomic;
mod camera;
mod checkpoint;
mod cloud;
mod contents;
mod cube;
mod decompression;
mod document;
mod elevation;
mod error;
mod frame;
mod geo;
mod input;
mod map;
mod npy;
mod pairs;
mod pds3;
mod photo;
mod pictures;
mod raster;
mod recording;
pub mod ros;
mod scalar;
mod spectrum;
mod states;
mod table;
mod text;
mod track;
mod units;

pub use atomic::Draft;
pub use camera::{CameraFile, read_calibration, read_camera};
pub use checkpoint::{Checkpoint, digest};
pub use cloud::{encode_cloud, read_cloud, read_surface};
pub use contents::{Contents, RESULTS_VERSION, read_contents};
pub use cube::{cube_from_array, read_cube, read_cube_on};
pub use elevation::{HeightSummary, mark_holes, read_heights, read_heights_noting, summarise_heights};
pub use error::FormatError;
pub use frame::{Frame, read_frame, read_frame_with};
pub use geo::{Georeference, WGS_84, bounds};
pub use input::read_bytes;
pub use map::{
    Footprint, MapFile, MapOptions, Overlay, PlacedMap, Warp, encode_world_file, read_map, read_overlay, read_raster,
};
pub use npy::{Array, ArrayReader, encode_array, encode_single_array, read_array, unless_fill};
pub use pairs::read_pairs;
pub use photo::{read_mask, read_photo};
pub use pictures::read_pictures;
pub use raster::{
    Pixels, SensorDepth, Statistics, encode_colour_jpeg, encode_geotiff, encode_jpeg, encode_map_geotiff,
    encode_map_png, encode_palette_png, encode_png,
};
pub use recording::{Entry, Overview, Recorded, RecordingReader, RecordingWriter, Topic, encode_recording};
pub use spectrum::{read_spectrum, read_wavelengths};
pub use states::read_states;
pub use table::numeric::{Table, read_table};
pub use text::read_text;
pub use track::{Track, TrackOptions, UNUSED_HEIGHTS_NOTE, Up, read_path, read_path_on, read_views};
