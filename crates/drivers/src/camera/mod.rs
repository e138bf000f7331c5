//! The camera drivers, which read frames from GStreamer or from a folder of images. Each passes its raw images through
//! a [`Rectifier`].

mod folder;
mod gstreamer;
mod rectifier;

pub use self::{
    folder::{FolderCamera, FolderSettings},
    gstreamer::{GStreamerCamera, GStreamerSettings},
    rectifier::Rectifier,
};
