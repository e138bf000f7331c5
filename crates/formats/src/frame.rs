//! Reads one camera image (a frame) from a file as 8-bit grey. It also returns a mask of the missing pixels and, for a
//! PDS3 product (an image from NASA's planetary archive), the rover's pose.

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
    /// The grey levels.
    pub image: GreyImage,
    /// A mask that is 0 where a pixel is transparent or missing.
    pub mask: Option<GreyImage>,
    /// For a PDS3 product, the pose in its label or the reason that it is unusable. The image is valid in both cases.
    pub pose: Option<Result<RoverPose, FormatError>>,
}

/// Reads an image in any format that a map may have, or a PDS3 product by its attached or detached label.
pub fn read_frame(file: &Path) -> Result<Frame, FormatError> {
    read_frame_with(file, &SensorDepth::default())
}

/// Reads one of a camera's frames. Pass the same `depth` for all of its frames, so that 16-bit frames share one
/// brightness scale.
pub fn read_frame_with(file: &Path, depth: &SensorDepth) -> Result<Frame, FormatError> {
    let read = |input: Input| {
        if pds3::is_label(input.head()) {
            pds3::Product::read(input, file, Purpose::Photo)?.into_frame(file)
        } else {
            let (image, mask) = Image::open(input, file, Purpose::Map)?.into_grey(depth)?;
            Ok(Frame { image, mask, pose: None })
        }
    };
    Input::open(file).and_then(read).map_err(|error| error.in_file(file))
}
