//! Generates the heights and albedo of a simulated test yard, from rippled sand and faceted rocks.

use std::f32::consts::TAU;

use rand::RngExt;
use rayon::prelude::*;

use crate::{field::Field, random::Random};

const FACE_COUNT: usize = 7;

/// The ground before it is lit.
pub(crate) struct Surface {
    pub heights: Field<f32>,
    pub albedo: Field<f32>,
    cell_size: [f32; 2],
    roughness: Field<f32>,
}

/// A rock's position and size, in metres.
pub(crate) struct Rock {
    pub centre: [f32; 2],
    pub radius: f32,
    pub height: f32,
}

impl Surface {
    /// Makes gently rolling sand, with ripples and a faint mottle.
    pub fn sand(random: &mut Random, side: usize, cell_size: [f32; 2]) -> Self {
        let rolling = Field::fractal(random, side / 8, &[1.0, 0.6, 0.25, 0.08, 0.02, 0.0]);
        let mottle = Field::fractal(random, side / 4, &[0.5, 0.5, 0.6, 0.8, 1.0, 1.0]);
        let ripple_frequency =
            [random.random_range(40..110), random.random_range(40..110)].map(|count| count as f32 / side as f32);

        let sand = |at: usize| {
            let x = at % side;
            let y = at / side;
            let swell = rolling.interpolate(x as f32 / 8.0, y as f32 / 8.0);
            let grain = mottle.at(x as i32, y as i32);
            let phase = (ripple_frequency[0] * x as f32 + ripple_frequency[1] * y as f32 + 1.5 * swell + 64.0).fract();
            let crest = 1.0 - (2.0 * phase - 1.0).abs();
            (0.008 * swell + 0.002 * crest * crest * (3.0 - 2.0 * crest), 1.0 + 0.03 * swell + 0.035 * grain)
        };

        let (heights, albedo) = (0..side * side).into_par_iter().map(sand).unzip();
        Self {
            heights: Field { side, values: heights },
            albedo: Field { side, values: albedo },
            cell_size,
            roughness: Field::fractal(random, side / 4, &[1.0, 0.9, 0.7, 0.5, 0.3]),
        }
    }

    /// Adds a rock, as a convex block with sloping sides and a tilted, rough top.
    pub fn add_rock(&mut self, random: &mut Random, &Rock { centre, radius, height }: &Rock) {
        let rotation: f32 = random.random();
        // A face is its outward direction east and north, its distance from the centre, and its slope.
        let faces: [[f32; 4]; FACE_COUNT] = std::array::from_fn(|face| {
            let (north, east) =
                (TAU * (rotation + (face as f32 + random.random_range(-0.25..0.25)) / FACE_COUNT as f32)).sin_cos();
            [east, north, radius * random.random_range(0.65..1.0), random.random_range(1.0..3.0)]
        });
        let tilt = [(); 2].map(|()| 0.35 * height / radius * random.random_range(-1.0..1.0));
        let rock_albedo = random.random_range(0.55..1.35);
        let texture_offset = random.random_range(0..1024);

        let [columns, rows] = [0, 1].map(|axis| {
            let cell_at = |radii: f32| ((centre[axis] + radii * radius) / self.cell_size[axis]).floor() as i32;
            cell_at(-1.25)..=cell_at(1.25)
        });
        let ground_height =
            self.heights.interpolate(centre[0] / self.cell_size[0], centre[1] / self.cell_size[1]).min(0.01);
        for y in rows {
            for x in columns.clone() {
                let east = (x as f32 + 0.5) * self.cell_size[0] - centre[0];
                let north = (y as f32 + 0.5) * self.cell_size[1] - centre[1];
                let sides = faces.iter().map(|[a, b, distance, slope]| slope * (distance - a * east - b * north));
                let rise = sides.fold(0.85 * height + tilt[0] * east + tilt[1] * north, f32::min).min(height);
                if rise <= 0.0 {
                    continue;
                }

                let at = self.heights.index(x, y);
                let top = ground_height + rise + (0.1 * rise).min(0.002) * self.roughness.at(x + texture_offset, y);
                if top > self.heights.values[at] {
                    self.heights.values[at] = top;
                    self.albedo.values[at] =
                        rock_albedo * (1.0 + 0.16 * self.roughness.at(y, x + texture_offset)).max(0.2);
                }
            }
        }
    }
}
