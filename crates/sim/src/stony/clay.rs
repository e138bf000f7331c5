//! The floor: mottled, lumpy clay with drying cracks and dark grit.

use rand::RngExt;

use crate::{
    field::Field,
    lighting::{Sun, shade},
    picture::Picture,
    random::Random,
};

/// Metres along a cell. The floor repeats after `SIDE` of them.
pub(super) const CELL: f32 = 0.004;
const SIDE: usize = 2048;
/// Grains of basalt in a square metre that are too small to be stones.
const GRIT: f32 = 250.0;

pub(super) fn floor(random: &mut Random, sun: &Sun) -> Picture {
    let lumps = Field::fractal(random, SIDE / 2, &[1.0, 0.7, 0.45, 0.3, 0.2, 0.12]);
    let stains = Field::fractal(random, SIDE / 4, &[1.0, 1.0, 0.9, 0.7, 0.5, 0.4, 0.3]);
    let plates = Field::fractal(random, SIDE / 4, &[1.0, 0.6, 0.2, 0.1]);
    let cell = |at: usize| {
        let x = (at % SIDE) as f32;
        let y = (at / SIDE) as f32;
        let lump = lumps.between(x / 2.0, y / 2.0);
        let stain = stains.between(x / 4.0, y / 4.0);
        // Cracks follow a contour of one field, where the clay is pale.
        let crack = (1.0 - 12.0 * plates.between(x / 4.0, y / 4.0).abs()).max(0.0) * stain.clamp(0.0, 1.0);
        (0.003 * (lump - crack), (1.0 + 0.1 * stain + 0.03 * lump) * (1.0 - 0.3 * crack))
    };
    let (heights, albedo) = (0..SIDE * SIDE).map(cell).unzip();
    let [mut heights, mut albedo] = [heights, albedo].map(|values| Field { side: SIDE, values });
    for _ in 0..(GRIT * (SIDE as f32 * CELL).powi(2)) as usize {
        let [x, y, width, length] = [SIDE, SIDE, 3, 3].map(|most| random.random_range(0..most as i32));
        for (x, y) in (x..=x + width).flat_map(|x| (y..=y + length).map(move |y| (x, y))) {
            let at = albedo.index(x, y);
            albedo.values[at] = 0.5;
            heights.values[at] = heights.values[at] + 0.002;
        }
    }
    Picture::new([SIDE; 2], shade(&heights, &albedo, [CELL; 2], sun), None)
}
