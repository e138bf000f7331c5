use std::path::Path;

use viewcast_core::{GreyImage, RoverPose};

use crate::error::FormatError;
use crate::input::Input;
use crate::pds3;
use crate::raster::{Image, Purpose, SensorDepth};

/// An image from a camera.
#[derive(Debug)]
#[non_exhaustive]
pub struct Frame {
    /// Its brightness.
    pub image: GreyImage,
    /// 0 where a pixel is transparent or missing.
    pub mask: Option<GreyImage>,
    /// For a PDS3 product, the pose in its label or why none can be used. The image is good either way.
    pub pose: Option<Result<RoverPose, FormatError>>,
}

/// Reads any of a map's images, or a PDS3 product by its attached or detached label.
pub fn read_frame(file: &Path) -> Result<Frame, FormatError> {
    read_frame_with(file, &SensorDepth::default())
}

/// The same for one of a camera's frames, so that all that have 16 bits are on one scale of brightness.
pub fn read_frame_with(file: &Path, depth: &SensorDepth) -> Result<Frame, FormatError> {
    let read = |input: Input| match pds3::is_label(input.head()) {
        true => pds3::Product::read(input, file, Purpose::Photo)?.into_frame(file),
        false => {
            let (image, mask) = Image::open(input, file, Purpose::Map)?.into_grey(depth)?;
            Ok(Frame { image, mask, pose: None })
        }
    };
    Input::open(file).and_then(read).map_err(|fault| fault.in_file(file))
}
