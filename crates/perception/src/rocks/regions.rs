//! The separate rocks of a mask.

use viewcast_core::GreyImage;

/// One rock of a mask.
#[derive(Clone, Copy, Debug)]
pub(super) struct Region {
    /// Its first column and row.
    pub corner: [usize; 2],
    pub size: [usize; 2],
    /// In pixels.
    pub area: usize,
}

pub(super) struct Regions {
    width: usize,
    /// For each pixel, 0 or one more than its rock's index.
    labels: Vec<u32>,
    pub rocks: Vec<Region>,
}

impl Regions {
    /// Pixels that share an edge belong together.
    pub fn of(mask: &GreyImage) -> Self {
        let width = mask.width();
        let pixels = mask.pixels();
        let mut labels = vec![0; pixels.len()];
        let mut rocks = Vec::new();
        let mut open = Vec::new();
        for first in 0..pixels.len() {
            let mut least = [usize::MAX; 2];
            let mut greatest = [0; 2];
            let mut area = 0;
            open.push(first);
            while let Some(pixel) = open.pop() {
                if pixels.get(pixel).is_none_or(|&value| value == 0) || labels[pixel] != 0 {
                    continue;
                }
                let place = [pixel % width, pixel / width];
                labels[pixel] = rocks.len() as u32 + 1;
                area = area + 1;
                least = [0, 1].map(|i| least[i].min(place[i]));
                greatest = [0, 1].map(|i| greatest[i].max(place[i]));
                open.extend([pixel.wrapping_sub(width), pixel + width]);
                open.extend((place[0] > 0).then(|| pixel - 1));
                open.extend((place[0] + 1 < width).then_some(pixel + 1));
            }
            if area > 0 {
                rocks.push(Region { corner: least, size: [0, 1].map(|i| greatest[i] + 1 - least[i]), area });
            }
        }
        Self { width, labels, rocks }
    }

    pub fn rock_at(&self, pixel: usize) -> Option<usize> {
        (self.labels[pixel] as usize).checked_sub(1)
    }

    /// For each pixel, about how many pixels away the nearest ground is. The image's edge is not ground.
    pub fn depths(&self) -> Vec<f32> {
        let width = self.width;
        let deepest = self.labels.len() as f32;
        let mut depths: Vec<f32> = self.labels.iter().map(|&label| if label == 0 { 0.0 } else { deepest }).collect();
        // The second sweep is the first on the image turned upside down.
        for _ in 0..2 {
            for pixel in 0..depths.len() {
                let has_left = pixel % width > 0;
                let has_right = pixel % width + 1 < width;
                let diagonal = std::f32::consts::SQRT_2;
                let earlier = [
                    (has_left, 1, 1.0),
                    (true, width, 1.0),
                    (has_left, width + 1, diagonal),
                    (has_right, width - 1, diagonal),
                ];
                for (_, back, length) in earlier.into_iter().filter(|&(exists, back, _)| exists && back <= pixel) {
                    depths[pixel] = depths[pixel].min(depths[pixel - back] + length);
                }
            }
            depths.reverse();
        }
        depths
    }
}
