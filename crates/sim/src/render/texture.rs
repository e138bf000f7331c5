//! Stores the simulated ground's brightness as a mipmapped grey texture, which the renderers sample. Row 0 is at the
//! south.

use crate::field::bilinear;

pub(crate) struct Texture {
    /// Each level has half the resolution of the one before.
    levels: Vec<Level>,
    /// The grey level beyond the edges. Without one the texture repeats, and its sides must be powers of two.
    outside: Option<u8>,
}

struct Level {
    size: [usize; 2],
    greys: Vec<u8>,
}

impl Texture {
    pub fn new(size: [usize; 2], greys: Vec<u8>, outside: Option<u8>) -> Self {
        let halved = |finer: &Level| {
            let size = finer.size.map(|side| side / 2);
            let mean = |index: usize| {
                let first = 2 * (index / size[0] * finer.size[0] + index % size[0]);
                let block =
                    [0, 1, finer.size[0], finer.size[0] + 1].map(|offset| u16::from(finer.greys[first + offset]));
                ((block.iter().sum::<u16>() + 2) / 4) as u8
            };
            (size[0] > 0 && size[1] > 0).then(|| Level { size, greys: (0..size[0] * size[1]).map(mean).collect() })
        };
        Self { levels: std::iter::successors(Some(Level { size, greys }), halved).collect(), outside }
    }

    pub fn size(&self) -> [usize; 2] {
        self.levels[0].size
    }

    /// The brightness at a position in cells from the corner, averaged over a footprint about `width` cells wide.
    #[inline]
    pub fn sample(&self, [x, y]: [f32; 2], width: f32) -> f32 {
        let index = ((width as u32).max(1).ilog2() as usize).min(self.levels.len() - 1);
        let Level { size: [columns, rows], greys } = &self.levels[index];
        let scale = 1.0 / (1 << index) as f32;

        bilinear(x * scale - 0.5, y * scale - 0.5, |x, y| {
            let x = x as usize;
            let y = y as usize;
            f32::from(match self.outside {
                None => greys[(y & (rows - 1)) * columns + (x & (columns - 1))],
                Some(_) if x < *columns && y < *rows => greys[y * columns + x],
                Some(grey) => grey,
            })
        })
    }
}
