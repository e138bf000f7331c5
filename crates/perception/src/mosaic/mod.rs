//! Stitches camera frames into one map, a mosaic. [`unposed()`] places the frames by aligning them with each other, and
//! [`posed()`] by the known poses of the rover's camera.

mod blend;
mod exposure;
mod fixed;
mod layer;
mod lens;
mod links;
mod posed;
mod projection;
mod rover;
mod samples;
mod unposed;
mod warp;

use viewcast_core::{GreyImage, InvalidInput, Map, Progress};

pub use self::{posed::posed, unposed::unposed};
use crate::align::{AlignError, Alignment, Picture};

/// One mosaic has at most this many frames.
const MAX_FRAMES: usize = 500;
/// The frames are downsampled to this many pixels in total, which limits the memory.
const MAX_TOTAL_PIXELS: usize = 1 << 28;

/// An image to add to a mosaic.
#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    /// The grey image.
    pub image: &'a GreyImage,
    /// 0 where a pixel is unknown.
    pub mask: Option<&'a GreyImage>,
}

/// How to make a mosaic.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MosaicSettings {
    /// In metres. With poses, this is the width of a map cell, 0.01 by default. Without poses, it is the width of a
    /// pixel at the centre of the first frame; if it is `None`, a map cell is 1 unit wide.
    pub resolution: Option<f64>,
    /// The maximum number of cells along a side of the map.
    pub max_side: usize,
    /// With poses, the distance in metres from a camera beyond which ground is left out.
    pub range: f64,
    /// With poses, the plane that approximates the ground.
    pub ground: Ground,
    /// With poses, the metres from the camera down to that plane. By default it follows from the rover's geometry.
    pub camera_height: Option<f64>,
    /// Without poses, seeds the alignments.
    pub seed: u64,
}

impl Default for MosaicSettings {
    fn default() -> Self {
        Self { resolution: None, max_side: 4096, range: 8.0, ground: Ground::Wheels, camera_height: None, seed: 0 }
    }
}

/// The plane that approximates the ground. Either way, the map shows it from straight above.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ground {
    /// The slope that the rover stands on.
    Wheels,
    /// The level plane through the ground under the rover.
    Level,
}

/// A map, and what became of each frame.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mosaic {
    /// The stitched map, masked where no frame shows the ground.
    pub map: Map,
    /// The frames, in the order in which they were given.
    pub frames: Vec<Result<Placement, LeftOut>>,
    /// Without poses, the radial distortion `k` that was found and removed, or 0. A pixel at `r` half diagonals from
    /// its frame's centre is undistorted to `r / (1 + k r^2)`.
    pub distortion: f64,
    /// Without poses, the fraction of each frame that is left out because it stays still while the ground moves, as the
    /// vehicle does.
    pub fixed_share: f64,
}

/// Where a frame lies in a mosaic.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Placement {
    /// The middle of the ground that it shows, as a column and a row of the map.
    pub centre: [f64; 2],
    /// The gain applied to the brightness at the frame's centre.
    pub gain: f64,
    /// Without poses, the homography from its undistorted pixels to the map's columns and rows.
    pub homography: Option<[[f64; 3]; 3]>,
    /// Without poses, the frame that it is chained to, and the alignment from the earlier of the two to the later.
    pub link: Option<(usize, Alignment)>,
}

/// Why a frame is not in a mosaic.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum LeftOut {
    /// The frame aligns with no other that was tried. The error is from the attempt with its neighbour.
    #[error("it aligns with no other frame: {0}")]
    Unaligned(AlignError),
    /// The frame has too little texture to align.
    #[error("it has too little texture")]
    Blank,
    /// The frame belongs to a smaller group of frames.
    #[error("it aligns only with frames that are not joined to the rest")]
    Apart,
    /// The frame would be stretched too far to be of use.
    #[error("it is tilted too far from the plane of the first frame")]
    Oblique,
    /// The frame shows only sky, the rover, or ground that is too far.
    #[error("it shows no ground within range")]
    NoGround,
    /// The frame is from another rover or site frame (JPL's local origin) than the first frame.
    #[error("it is from another rover or site than the first frame, so its position has another origin")]
    OtherSite,
}

/// Why there is no mosaic.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MosaicError {
    /// A setting or a frame cannot be used. Its index, if it has one, is the frame's.
    #[error(transparent)]
    Input(#[from] InvalidInput),
    /// No two frames align, or none shows the ground.
    #[error("the frames make no mosaic; as for the first, {first}")]
    #[non_exhaustive]
    Empty {
        /// Why the first frame is left out.
        first: LeftOut,
    },
    /// The [`Progress`] asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl MosaicSettings {
    /// Checks the settings for a mosaic of `frames` frames, so that a caller can stop before it reads them.
    pub fn check(&self, frames: usize) -> Result<(), InvalidInput> {
        InvalidInput::check("the number of frames", frames as f64, 1.0..=MAX_FRAMES as f64)?;
        InvalidInput::check("the resolution", self.resolution.unwrap_or(1.0), 1e-5..=1e3)?;
        InvalidInput::check("the mosaic's longest side", self.max_side as f64, 32.0..=16384.0)?;
        InvalidInput::check("the range", self.range, 0.5..=100.0)?;
        InvalidInput::check("the camera's height", self.camera_height.unwrap_or(1.0), 0.05..=100.0)
    }
}

/// Prepares every frame for alignment and sampling.
fn pictures<'a>(frames: impl ExactSizeIterator<Item = &'a Frame<'a>>) -> Result<Vec<Picture>, InvalidInput> {
    let pixels = MAX_TOTAL_PIXELS / frames.len();
    let prepare = |frame: &Frame<'_>| -> Result<Picture, InvalidInput> {
        let picture = Picture::within(pixels, frame.image, frame.mask)?;
        picture.check_size("the frame")?;
        Ok(picture)
    };
    frames.enumerate().map(|(index, frame)| prepare(frame).map_err(|error| error.at(index))).collect()
}

/// The two halves of the work, which count equally towards the progress.
enum Phase {
    Placing,
    Blending,
}

fn report(progress: &mut dyn Progress, phase: Phase, done: usize, total: usize) -> Result<(), MosaicError> {
    let flow = progress.update(500 * phase as usize + 500 * done / total, 1000);
    if flow.is_break() { Err(MosaicError::Cancelled) } else { Ok(()) }
}
