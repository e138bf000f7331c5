//! Defines the pinhole camera model: an image size, focal lengths and a principal point, with no lens distortion.

use crate::{InvalidInput, limits};

/// A pinhole camera: x right, y down, z forward. Pixel centres are at integer coordinates.
///
/// The default is the Athena test rover's: 640 x 480 pixels over 82 x 66 degrees.
#[derive(Clone, Debug, PartialEq)]
pub struct Camera {
    size: [usize; 2],
    focal: [f64; 2],
    centre: [f64; 2],
}

impl Camera {
    /// A camera with focal lengths `[fx, fy]` and principal point `[cx, cy]`, in pixels.
    pub fn new(width: usize, height: usize, focal: [f64; 2], centre: [f64; 2]) -> Result<Self, InvalidInput> {
        let side = limits::CAMERA_SIDE as f64;
        InvalidInput::check("the camera's width", width as f64, 1.0..=side)?;
        InvalidInput::check("the camera's height", height as f64, 1.0..=side)?;
        InvalidInput::check("the camera's fx", focal[0], 0.1..=1e7)?;
        InvalidInput::check("the camera's fy", focal[1], 0.1..=1e7)?;
        InvalidInput::check("the camera's cx", centre[0], -side..=2.0 * side)?;
        InvalidInput::check("the camera's cy", centre[1], -side..=2.0 * side)?;
        Ok(Self { size: [width, height], focal, centre })
    }

    /// A camera with its principal point in the middle, from its horizontal and vertical fields of view in radians.
    pub fn from_field_of_view(width: usize, height: usize, field_of_view: [f64; 2]) -> Result<Self, InvalidInput> {
        for angle in field_of_view {
            InvalidInput::check("the camera's field of view in degrees", angle.to_degrees(), 0.05..=175.0)?;
        }
        let camera = Self::centred([width, height], field_of_view);
        Self::new(width, height, camera.focal, camera.centre)
    }

    fn centred(size: [usize; 2], field_of_view: [f64; 2]) -> Self {
        Self {
            size,
            focal: [0, 1].map(|axis| size[axis] as f64 / 2.0 / (field_of_view[axis] / 2.0).tan()),
            centre: size.map(|side| (side as f64 - 1.0) / 2.0),
        }
    }

    /// The image's width in pixels.
    pub fn width(&self) -> usize {
        self.size[0]
    }

    /// The image's height in pixels.
    pub fn height(&self) -> usize {
        self.size[1]
    }

    /// `[fx, fy]` in pixels.
    pub fn focal(&self) -> [f64; 2] {
        self.focal
    }

    /// The principal point `[cx, cy]` in pixels.
    pub fn centre(&self) -> [f64; 2] {
        self.centre
    }
}

impl Default for Camera {
    fn default() -> Self {
        Self::centred([640, 480], [82.0, 66.0].map(f64::to_radians))
    }
}
