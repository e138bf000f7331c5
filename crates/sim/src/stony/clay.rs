//! Generates the ground texture under the simulator's scenes of stones: mottled, lumpy clay with drying cracks and dark
//! grit.

use rand::RngExt;

use crate::{
    field::Field,
    random::Random,
    render::{
        Texture,
        lighting::{Sun, shade},
    },
};

/// The width of a texture cell, in metres. The texture repeats after `SIDE` cells.
pub(super) const CELL_SIZE: f32 = 0.004;
const SIDE: usize = 2048;
/// Grains of basalt per m² that are too small to be modelled as stones.
const GRIT_DENSITY: f32 = 250.0;

pub(super) fn texture(random: &mut Random, sun: &Sun) -> Texture {
    let lumps = Field::fractal(random, SIDE / 2, &[1.0, 0.7, 0.45, 0.3, 0.2, 0.12]);
    let stains = Field::fractal(random, SIDE / 4, &[1.0, 1.0, 0.9, 0.7, 0.5, 0.4, 0.3]);
    let plates = Field::fractal(random, SIDE / 4, &[1.0, 0.6, 0.2, 0.1]);

    let height_and_albedo = |index: usize| {
        let x = (index % SIDE) as f32;
        let y = (index / SIDE) as f32;
        let lump = lumps.interpolate(x / 2.0, y / 2.0);
        let stain = stains.interpolate(x / 4.0, y / 4.0);
        // Cracks follow a contour of one field, where the clay is pale.
        let crack = (1.0 - 12.0 * plates.interpolate(x / 4.0, y / 4.0).abs()).max(0.0) * stain.clamp(0.0, 1.0);
        (0.003 * (lump - crack), (1.0 + 0.1 * stain + 0.03 * lump) * (1.0 - 0.3 * crack))
    };
    let (heights, albedo) = (0..SIDE * SIDE).map(height_and_albedo).unzip();
    let mut heights = Field { side: SIDE, values: heights };
    let mut albedo = Field { side: SIDE, values: albedo };
    for _ in 0..(GRIT_DENSITY * (SIDE as f32 * CELL_SIZE).powi(2)) as usize {
        let x = random.random_range(0..SIDE as i32);
        let y = random.random_range(0..SIDE as i32);
        let width = random.random_range(0..3);
        let length = random.random_range(0..3);
        for (x, y) in (x..=x + width).flat_map(|x| (y..=y + length).map(move |y| (x, y))) {
            let index = albedo.index(x, y);
            albedo.values[index] = 0.5;
            heights.values[index] += 0.002;
        }
    }

    Texture::new([SIDE; 2], shade(&heights, &albedo, [CELL_SIZE; 2], sun), None)
}
