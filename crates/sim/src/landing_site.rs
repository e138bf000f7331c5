//! An orbital image after the one of Jezero crater that Sasaki et al. planned on: broken bedrock among sheets of sand.

use rand::SeedableRng;
use viewcast_core::{GreyImage, InvalidInput, Map};

use crate::{
    field::Field,
    random::{Random, normal},
};

const CELLS: usize = 800;
const RESOLUTION: f64 = 0.2;
/// Of detail from 50 m down to 3 m, in the outline of the sand.
const OUTLINE: [f32; 5] = [0.6, 1.0, 0.5, 0.2, 0.08];
/// Of detail from 6 m down to a cell, on the bedrock.
const RUBBLE: [f32; 6] = [0.3, 0.4, 0.6, 0.8, 1.0, 1.0];
/// Cells from one ripple's crest to the next.
const RIPPLE: f32 = 14.0;

/// 800 x 800 cells of 0.2 m, which a seed varies.
pub fn landing_site(seed: u64) -> Result<Map, InvalidInput> {
    let mut random = Random::seed_from_u64(seed);
    let [outline, dust, drift] = [(); 3].map(|()| Field::fractal(&mut random, 64, &OUTLINE));
    let rubble = Field::fractal(&mut random, 1024, &RUBBLE);
    let grey = |cell: usize| {
        let [x, y] = [cell % CELLS, cell / CELLS].map(|index| index as f32);
        let [outline, dust, drift] = [&outline, &dust, &drift].map(|field| field.between(x / 16.0, y / 16.0));
        let bare = (0.8 + 0.9 * outline).clamp(0.0, 1.0);
        let bedrock = 140.0 + (24.0 + 6.0 * dust.clamp(-2.0, 2.0)) * rubble.at(x as i32, y as i32);
        let sand = 95.0 + 5.0 * dust + 4.0 * (std::f32::consts::TAU * (x + 0.3 * y + 12.0 * drift) / RIPPLE).sin();
        (sand + bare * (bedrock - sand) + normal(&mut random)).round() as u8
    };
    Map::new(GreyImage::new(CELLS, CELLS, (0..CELLS * CELLS).map(grey).collect())?, RESOLUTION)
}
