//! Generates a synthetic orbital image, on which to plan a rover's route and a scout helicopter's images. Like the
//! image of Jezero crater in Sasaki et al. (2020), it shows broken bedrock among sheets of sand.

use rand::SeedableRng;
use viewcast_core::{GreyImage, InvalidInput, Map};

use crate::{
    field::Field,
    random::{Random, normal},
};

const CELLS: usize = 800;
const RESOLUTION: f64 = 0.2;
/// The noise amplitudes of the sand's outline, for detail from 50 m down to 3 m.
const OUTLINE_OCTAVES: [f32; 5] = [0.6, 1.0, 0.5, 0.2, 0.08];
/// The noise amplitudes of the bedrock, for detail from 6 m down to one cell.
const RUBBLE_OCTAVES: [f32; 6] = [0.3, 0.4, 0.6, 0.8, 1.0, 1.0];
/// Cells from one ripple's crest to the next.
const RIPPLE_WAVELENGTH: f32 = 14.0;

/// Generates an orbital image of a landing site from a seed. It has 800 x 800 cells of 0.2 m.
pub fn landing_site(seed: u64) -> Result<Map, InvalidInput> {
    let mut random = Random::seed_from_u64(seed);
    let outline = Field::fractal(&mut random, 64, &OUTLINE_OCTAVES);
    let dust = Field::fractal(&mut random, 64, &OUTLINE_OCTAVES);
    let ripple_shift = Field::fractal(&mut random, 64, &OUTLINE_OCTAVES);
    let rubble = Field::fractal(&mut random, 1024, &RUBBLE_OCTAVES);

    let grey = |cell: usize| {
        let x = (cell % CELLS) as f32;
        let y = (cell / CELLS) as f32;
        let outline = outline.interpolate(x / 16.0, y / 16.0);
        let dust = dust.interpolate(x / 16.0, y / 16.0);
        let ripple_shift = ripple_shift.interpolate(x / 16.0, y / 16.0);
        let bedrock_fraction = (0.8 + 0.9 * outline).clamp(0.0, 1.0);
        let bedrock = 140.0 + (24.0 + 6.0 * dust.clamp(-2.0, 2.0)) * rubble.at(x as i32, y as i32);
        let sand = 95.0
            + 5.0 * dust
            + 4.0 * (std::f32::consts::TAU * (x + 0.3 * y + 12.0 * ripple_shift) / RIPPLE_WAVELENGTH).sin();
        (sand + bedrock_fraction * (bedrock - sand) + normal(&mut random)).round() as u8
    };
    Map::new(GreyImage::new(CELLS, CELLS, (0..CELLS * CELLS).map(grey).collect())?, RESOLUTION)
}
