//! Defines the 8-bit grey and colour images that hold camera frames, maps and masks.

use crate::InvalidInput;

/// An 8-bit grey image, stored row by row from the top.
#[derive(Clone, PartialEq, Eq)]
pub struct GreyImage {
    width: usize,
    height: usize,
    pixels: Vec<u8>,
}

impl GreyImage {
    /// Takes `width * height` pixels, and at least one.
    pub fn new(width: usize, height: usize, pixels: Vec<u8>) -> Result<Self, InvalidInput> {
        check_size(width, height, pixels.len())?;
        Ok(Self { width, height, pixels })
    }

    /// The width in pixels.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The height in pixels.
    pub fn height(&self) -> usize {
        self.height
    }

    /// Every pixel, row by row.
    pub fn pixels(&self) -> &[u8] {
        &self.pixels
    }
}

impl std::fmt::Debug for GreyImage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "GreyImage({} x {})", self.width, self.height)
    }
}

/// An image with 8 bits of red, green and blue, stored row by row from the top.
#[derive(Clone, PartialEq, Eq)]
pub struct ColourImage {
    width: usize,
    height: usize,
    pixels: Vec<[u8; 3]>,
}

impl ColourImage {
    /// Takes `width * height` pixels, and at least one.
    pub fn new(width: usize, height: usize, pixels: Vec<[u8; 3]>) -> Result<Self, InvalidInput> {
        check_size(width, height, pixels.len())?;
        Ok(Self { width, height, pixels })
    }

    /// The width in pixels.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The height in pixels.
    pub fn height(&self) -> usize {
        self.height
    }

    /// Every pixel, row by row.
    pub fn pixels(&self) -> &[[u8; 3]] {
        &self.pixels
    }

    /// Converts the image to grey.
    pub fn to_grey(&self) -> GreyImage {
        let pixels = self.pixels.iter().map(|pixel| Self::luma(pixel.map(u16::from)) as u8).collect();
        GreyImage { width: self.width, height: self.height, pixels }
    }

    /// Converts a colour to grey by Rec. 601, in OpenCV's fixed point so that Viewcast and OpenCV find the same
    /// corners.
    #[inline]
    #[doc(hidden)]
    pub fn luma(colour: [u16; 3]) -> u16 {
        let [red, green, blue] = colour.map(u32::from);
        ((9798 * red + 19235 * green + 3735 * blue + (1 << 14)) >> 15) as u16
    }
}

impl From<&GreyImage> for ColourImage {
    fn from(grey: &GreyImage) -> Self {
        Self { width: grey.width, height: grey.height, pixels: grey.pixels.iter().map(|&level| [level; 3]).collect() }
    }
}

impl std::fmt::Debug for ColourImage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "ColourImage({} x {})", self.width, self.height)
    }
}

fn check_size(width: usize, height: usize, pixels: usize) -> Result<(), InvalidInput> {
    if pixels == 0 {
        return Err(InvalidInput::new("the image", "has no pixels"));
    }
    if width.checked_mul(height) != Some(pixels) {
        return Err(InvalidInput::new("the image", format!("is {width} x {height} but has {pixels} pixels")));
    }
    Ok(())
}
