//! The camera drivers, which read frames from GStreamer or from a folder of images. Each passes its raw images through
//! a [`Rectifier`].

mod folder;
mod gstreamer;
mod rectifier;

use std::ops::Range;

use viewcast_core::InvalidInput;

pub use self::{
    folder::{FolderCamera, FolderSettings},
    gstreamer::{GStreamerCamera, GStreamerSettings},
    rectifier::Rectifier,
};

/// The part of the list `name`, of `length` entries, that belongs to camera number `index` of `count`.
#[doc(hidden)]
pub fn share(name: &str, length: usize, index: usize, count: usize) -> Result<Range<usize>, InvalidInput> {
    if index >= count || !length.is_multiple_of(count) {
        let problem =
            format!("has {length} entries, and must have as many for each of the {count} fixed cameras in turn");
        return Err(InvalidInput::new(name, problem));
    }
    Ok(index * length / count..(index + 1) * length / count)
}
