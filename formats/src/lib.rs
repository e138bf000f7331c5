//! Viewcast's file readers and writers.
//!
//! A reader returns a checked type of `viewcast_core`, in metres, seconds and radians, or a [`FormatError`] that says
//! where the file is wrong. `docs/formats.md` describes the files.

mod atomic;
mod camera_info;
mod checkpoint;
mod cloud;
mod contents;
mod cube;
mod error;
mod frame;
mod input;
mod map;
mod npy;
mod pairs;
mod path;
mod pds3;
mod photo;
mod pictures;
mod raster;
mod recording;
pub mod ros;
mod spectrum;
mod states;
mod table;
mod text;
mod views;
mod world_file;

pub use atomic::write_atomic;
pub use camera_info::{read_calibration, read_camera};
pub use checkpoint::{Checkpoint, digest};
pub use cloud::{encode_cloud, read_cloud};
pub use contents::{Contents, read_contents};
pub use cube::{read_cube, read_raster};
pub use error::FormatError;
pub use frame::{Frame, read_frame};
pub use input::read_bytes;
pub use map::{MapOptions, read_map};
pub use npy::{Array, ArrayReader, encode_array, read_array};
pub use pairs::read_pairs;
pub use path::{read_path, read_path_on};
pub use photo::{read_mask, read_photo};
pub use pictures::read_pictures;
pub use raster::{encode_colour_jpeg, encode_jpeg, encode_map_png, encode_palette_png, encode_png};
pub use recording::{Entry, Overview, Recorded, RecordingReader, RecordingWriter, Topic};
pub use spectrum::{read_spectrum, read_wavelengths};
pub use states::read_states;
pub use table::numeric::{Table, read_table};
pub use text::read_text;
pub use views::read_views;
pub use world_file::encode_world_file;
