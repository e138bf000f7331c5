//! Masks the pixels of a rendered view that the real camera cannot see. Views are rendered without distortion, so some
//! of their pixels may fall outside the image of a real, distorting lens.

use fearless_simd::Level;
use viewcast_core::{Calibration, Camera, InvalidInput, Lens};
use viewcast_shaders::constants::MARGIN;

use super::{clearance, image::BitMask};

/// The pixels of the undistorted view that the real lens sees.
pub(crate) struct LensMask {
    pub(super) seen: BitMask,
    /// The seen pixels that are at least `MARGIN` from any unseen one.
    clear: BitMask,
}

impl LensMask {
    /// `None` if the lens sees all of the view, as one with barrel distortion does.
    pub fn new(camera: &Camera, lens: Lens) -> Result<Option<Self>, InvalidInput> {
        if lens == Lens::Pinhole {
            return Ok(None);
        }

        let calibration = Calibration::new(camera.clone(), lens)?;
        let width = camera.width();
        let height = camera.height();
        if calibration.fills(camera) {
            return Ok(None);
        }

        let mut seen = BitMask::new(width, height);
        for y in 0..height {
            let row = seen.row_mut(y);
            (0..width).for_each(|x| row[x / 32] |= u32::from(calibration.sees(camera, [x, y])) << (x % 32));
        }

        let mut clear = BitMask::new(width, height);
        clear.words.copy_from_slice(&seen.words);
        clearance::erode(Level::fallback(), MARGIN, &mut clear, &mut BitMask::new(width, height));
        Ok(Some(Self { seen, clear }))
    }

    /// A bit for each pixel, with `across` words in each row.
    pub fn words(&self, across: usize) -> Vec<u32> {
        (0..self.seen.height).flat_map(|y| &self.seen.row(y)[..across]).copied().collect()
    }

    /// Whether a pixel is at least `MARGIN` from every pixel that the lens does not see.
    pub fn is_clear(&self, [x, y]: [usize; 2]) -> bool {
        self.clear.row(y)[x / 32] >> (x % 32) & 1 == 1
    }

    /// Counts the landmarks that lie inside the five half-planes `sides` and that the lens sees. The first four are the
    /// margins of an image of `size`, so a landmark's distances from them also give its pixel.
    pub fn count(&self, size: [u32; 2], points: &[u32], sides: &[[f32; 3]; 5]) -> u32 {
        let is_seen = |&&point: &&u32| {
            let inside = sides.map(|[a, b, c]| a * (point & 0xffff) as f32 + b * (point >> 16) as f32 + c);
            let pixel = |axis: usize| {
                let fraction = inside[2 * axis] / (inside[2 * axis] + inside[2 * axis + 1]);
                MARGIN as usize + (fraction * (size[axis] - 1 - 2 * MARGIN) as f32 + 0.5) as usize
            };
            inside.iter().all(|&side| side >= 0.0) && self.is_clear([pixel(0), pixel(1)])
        };
        points.iter().filter(is_seen).count() as u32
    }
}

impl std::fmt::Debug for LensMask {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("LensMask")
    }
}
