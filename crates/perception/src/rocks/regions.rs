//! Splits a ground-truth mask into separate rocks by connected-component labelling, for training and evaluating the
//! rock detector.

use std::f32::consts::SQRT_2;

use viewcast_core::GreyImage;

/// One rock of a mask.
#[derive(Clone, Copy, Debug)]
pub(super) struct Region {
    /// Its first column and row.
    pub corner: [usize; 2],
    pub size: [usize; 2],
    /// The number of its pixels.
    pub area: usize,
}

pub(super) struct Regions {
    width: usize,
    /// Each pixel's label is 0 on the ground, and otherwise one more than its rock's index.
    labels: Vec<u32>,
    pub rocks: Vec<Region>,
}

impl Regions {
    /// Labels the mask's non-zero pixels, with 4-connectivity.
    pub fn of(mask: &GreyImage) -> Self {
        let width = mask.width();
        let pixels = mask.pixels();
        let mut labels = vec![0; pixels.len()];
        let mut rocks = Vec::new();
        let mut stack = Vec::new();

        for seed in 0..pixels.len() {
            let mut min = [usize::MAX; 2];
            let mut max = [0; 2];
            let mut area = 0;
            stack.push(seed);
            while let Some(pixel) = stack.pop() {
                if pixels.get(pixel).is_none_or(|&value| value == 0) || labels[pixel] != 0 {
                    continue;
                }
                let position = [pixel % width, pixel / width];
                labels[pixel] = rocks.len() as u32 + 1;
                area += 1;
                min = [0, 1].map(|i| min[i].min(position[i]));
                max = [0, 1].map(|i| max[i].max(position[i]));

                stack.extend([pixel.wrapping_sub(width), pixel + width]);
                stack.extend((position[0] > 0).then(|| pixel - 1));
                stack.extend((position[0] + 1 < width).then_some(pixel + 1));
            }

            if area > 0 {
                rocks.push(Region { corner: min, size: [0, 1].map(|i| max[i] + 1 - min[i]), area });
            }
        }
        Self { width, labels, rocks }
    }

    pub fn rock_at(&self, pixel: usize) -> Option<usize> {
        (self.labels[pixel] as usize).checked_sub(1)
    }

    /// The chamfer distance from each pixel to the nearest ground, in pixels. The image's edge does not count as
    /// ground.
    pub fn distances_to_ground(&self) -> Vec<f32> {
        let width = self.width;
        let farthest = self.labels.len() as f32;
        let mut distances: Vec<f32> =
            self.labels.iter().map(|&label| if label == 0 { 0.0 } else { farthest }).collect();

        // Reversing the pixels makes the second sweep run from the opposite corner.
        for _ in 0..2 {
            for pixel in 0..distances.len() {
                let has_left = pixel % width > 0;
                let has_right = pixel % width + 1 < width;
                let mut relax = |offset: usize, length: f32| {
                    if offset <= pixel {
                        distances[pixel] = distances[pixel].min(distances[pixel - offset] + length);
                    }
                };
                relax(width, 1.0);
                if has_left {
                    relax(1, 1.0);
                    relax(width + 1, SQRT_2);
                }
                if has_right {
                    relax(width - 1, SQRT_2);
                }
            }
            distances.reverse();
        }
        distances
    }
}
