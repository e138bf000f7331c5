//! The pixels of an undistorted view that the real lens sees.

use fearless_simd::Level;
use viewcast_core::{Calibration, Camera, InvalidInput, Lens};
use viewcast_shaders::constants::MARGIN;

use super::{canvas::Bits, clearance};

pub(crate) struct Aperture {
    pub(super) seen: Bits,
    /// Those that are the margin or more from what it does not see.
    clear: Bits,
}

impl Aperture {
    /// `None` if the lens sees all of the view, as one with barrel distortion does.
    pub fn new(camera: &Camera, lens: Lens) -> Result<Option<Self>, InvalidInput> {
        if lens == Lens::Pinhole {
            return Ok(None);
        }
        let real = Calibration::new(camera.clone(), lens)?;
        let width = camera.width();
        let height = camera.height();
        if real.fills(camera) {
            return Ok(None);
        }
        let [mut seen, mut clear, mut spare] = [(); 3].map(|()| Bits::new(width, height));
        for y in 0..height {
            let row = seen.row_mut(y);
            (0..width).for_each(|x| row[x / 32] |= u32::from(real.sees(camera, [x, y])) << (x % 32));
        }
        clear.words.copy_from_slice(&seen.words);
        clearance::erode(Level::fallback(), MARGIN, &mut clear, &mut spare);
        Ok(Some(Self { seen, clear }))
    }

    /// A bit for each pixel, with so many words in a row.
    pub fn words(&self, across: usize) -> Vec<u32> {
        (0..self.seen.height).flat_map(|y| &self.seen.row(y)[..across]).copied().collect()
    }

    /// Whether a pixel is the margin or more from all that the lens does not see.
    pub fn is_clear(&self, [x, y]: [usize; 2]) -> bool {
        self.clear.row(y)[x / 32] >> (x % 32) & 1 == 1
    }

    /// Counts the landmarks within a query's sides that the lens sees. The first four are the margins of an image of
    /// `size`, so they give a landmark's pixel too.
    pub fn count(&self, size: [u32; 2], points: &[u32], sides: &[[f32; 3]; 5]) -> u32 {
        let is_seen = |&&point: &&u32| {
            let inside = sides.map(|[a, b, c]| a * (point & 0xffff) as f32 + b * (point >> 16) as f32 + c);
            let pixel = |axis: usize| {
                let share = inside[2 * axis] / (inside[2 * axis] + inside[2 * axis + 1]);
                MARGIN as usize + (share * (size[axis] - 1 - 2 * MARGIN) as f32 + 0.5) as usize
            };
            inside.iter().all(|&side| side >= 0.0) && self.is_clear([pixel(0), pixel(1)])
        };
        points.iter().filter(is_seen).count() as u32
    }
}

impl std::fmt::Debug for Aperture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Aperture")
    }
}
