//! Cameras. Each gives raw images to a [`Rectifier`].

mod folder;
mod gstreamer;
mod rectifier;

pub use self::{
    folder::{FolderCamera, FolderSettings},
    gstreamer::{GStreamerCamera, GStreamerSettings},
    rectifier::Rectifier,
};
