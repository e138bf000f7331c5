//! The ground's brightness from above, at halving resolutions. Row 0 is at the south.

use crate::field::bilinear;

pub(crate) struct Picture {
    levels: Vec<Level>,
    /// What lies beyond the edges. Without it the picture repeats, and its sides are powers of two.
    outside: Option<u8>,
}

struct Level {
    size: [usize; 2],
    greys: Vec<u8>,
}

impl Picture {
    pub fn new(size: [usize; 2], greys: Vec<u8>, outside: Option<u8>) -> Self {
        let halved = |finer: &Level| {
            let size = finer.size.map(|side| side / 2);
            let mean = |at: usize| {
                let first = 2 * (at / size[0] * finer.size[0] + at % size[0]);
                let four = [0, 1, finer.size[0], finer.size[0] + 1].map(|by| u16::from(finer.greys[first + by]));
                ((four.iter().sum::<u16>() + 2) / 4) as u8
            };
            (size[0] > 0 && size[1] > 0).then(|| Level { size, greys: (0..size[0] * size[1]).map(mean).collect() })
        };
        Self { levels: std::iter::successors(Some(Level { size, greys }), halved).collect(), outside }
    }

    pub fn size(&self) -> [usize; 2] {
        self.levels[0].size
    }

    /// The brightness at a place in cells from the corner, averaged over about `width` cells.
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
