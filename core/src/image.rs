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
        if pixels.is_empty() {
            return Err(InvalidInput::new("the image", "has no pixels"));
        }
        if width.checked_mul(height) != Some(pixels.len()) {
            return Err(InvalidInput::new(
                "the image",
                format!("is {width} x {height} but has {} pixels", pixels.len()),
            ));
        }
        Ok(Self { width, height, pixels })
    }

    /// Pixels in a row.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Rows.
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
