//! Generates ten simulated test yards of sand and rocks, in which a rover drives to a goal while it plans where to
//! point its mast. They resemble the experiments of Strader et al. (2020), sections 6.1.3 and 6.2.

use rand::{RngExt, SeedableRng};
use viewcast_core::{InvalidInput, Pose};

use crate::{
    Terrain,
    field::Field,
    random::Random,
    render::{
        Texture,
        lighting::{Sun, shade},
    },
    terrain::{
        relief::Relief,
        surface::{Rock, Surface},
    },
};

const SIZE: [f32; 2] = [21.0, 22.0];
const CELLS: usize = 4096;
const START: [f32; 2] = [5.0, 11.0];
/// Metres from the start to the goal, which lies due east.
const DRIVE_LENGTHS: [f32; 10] = [9.0, 10.0, 8.5, 9.5, 8.0, 8.5, 10.0, 9.0, 8.0, 9.5];
/// Pebbles per m², even on bare sand.
const PEBBLE_DENSITY: f32 = 3.0;

/// A 21 x 22 m yard, and a drive across it. The ground repeats beyond its edges, so a drive may be of any length.
#[derive(Debug)]
#[non_exhaustive]
pub struct Yard {
    /// The ground.
    pub terrain: Terrain,
    /// Where the rover starts.
    pub start: Pose,
    /// Where the rover should end.
    pub goal: [f64; 2],
}

/// The number of rocks of each kind per m².
#[derive(Default)]
struct Density {
    slabs: f32,
    stones: f32,
    boulders: f32,
}

impl Yard {
    /// Generates one of the yards 0 to 9. The seed varies where each rock lies, and the sun's bearing.
    pub fn new(number: usize, seed: u64) -> Result<Self, InvalidInput> {
        InvalidInput::check("the yard", number as f64, 0.0..=9.0)?;
        let random = &mut Random::seed_from_u64(seed.wrapping_mul(10).wrapping_add(number as u64));
        let cell_size = SIZE.map(|side| side / CELLS as f32);
        let mut surface = Surface::sand(random, CELLS, cell_size);
        for rock in scatter(random, number) {
            surface.add_rock(random, &rock);
        }

        let elevation: f32 = if number < 5 { 20.0 } else { 65.0 };
        let sun = Sun {
            elevation: elevation.to_radians(),
            eastward: random.random_range(-1.0..1.0),
            is_north: random.random(),
        };
        let texture = Texture::new([CELLS; 2], shade(&surface.heights, &surface.albedo, cell_size, &sun), None);

        let [x, y] = START.map(f64::from);
        Ok(Self {
            terrain: Terrain {
                texture,
                relief: Some(Relief::new(surface.heights)),
                elevation: None,
                cell_size: cell_size.map(f64::from),
                origin: [0.0; 2],
            },
            start: Pose { x, y, heading: 0.0 },
            goal: [x + f64::from(DRIVE_LENGTHS[number]), y],
        })
    }
}

/// The layout of each yard. `ahead` and `left` are metres from the start, and `patch` is smooth noise.
fn density(yard: usize, ahead: f32, left: f32, patch: f32) -> Density {
    let bedrock = || Density { slabs: 5.0, stones: 5.0, boulders: 0.01 };
    let sand = |stones: f32| Density { stones, ..Density::default() };
    let is_on_bank = |side: f32, from: f32| side * left + 0.25 * patch > from;
    match yard {
        0 | 3 if patch > 0.45 => bedrock(),
        0 | 3 if patch > -0.45 => Density { slabs: 0.0, stones: 2.0, boulders: 0.03 },
        0 | 3 => sand(0.0),
        1 | 4 if is_on_bank(1.0, 1.3) => bedrock(),
        2 if is_on_bank(-1.0, 1.3) => bedrock(),
        1 | 2 | 4 => sand(0.4),
        5 if is_on_bank(-1.0, 1.3) && (-2.0..7.5).contains(&ahead) => bedrock(),
        5 => sand(if (-2.0..4.0).contains(&ahead) { 0.4 } else { 0.0 }),
        6 => Density { slabs: 0.0, stones: 3.0, boulders: 0.01 },
        7 if is_on_bank(1.0, 1.3) => Density { boulders: 0.15, ..Density::default() },
        7 => sand(if is_on_bank(-1.0, 1.0) { 20.0 } else { 0.0 }),
        8 => Density { slabs: 2.0, stones: 12.0, boulders: 0.02 },
        _ if is_on_bank(1.0, 2.4) && (0.0..5.0).contains(&ahead) => Density { slabs: 0.5, stones: 5.0, boulders: 0.03 },
        _ if ahead > 9.0 => Density { slabs: 0.1, stones: 2.0, boulders: 0.03 },
        _ => sand(0.0),
    }
}

fn scatter(random: &mut Random, yard: usize) -> Vec<Rock> {
    /// For slabs, pebbles, stones and boulders: the maximum number on a square metre, the range of radii, and the
    /// height as a fraction of the radius.
    const KINDS: [(f32, [f32; 2], f32); 4] = [
        (5.0, [0.15, 0.45], 0.12),
        (PEBBLE_DENSITY, [0.006, 0.016], 0.7),
        (20.0, [0.02, 0.14], 0.9),
        (0.15, [0.35, 0.55], 1.0),
    ];

    let patches = Field::fractal(random, 64, &[0.6, 1.0, 0.3, 0.1]);
    let mut rocks = Vec::new();
    for (kind, (max_density, [min_radius, max_radius], relative_height)) in KINDS.into_iter().enumerate() {
        for _ in 0..(max_density * SIZE[0] * SIZE[1]) as usize {
            let fractions: [f32; 2] = random.random();
            let centre = [0, 1].map(|axis| fractions[axis] * SIZE[axis]);
            let ahead = centre[0] - START[0];
            let left = centre[1] - START[1];
            let Density { slabs, stones, boulders } =
                density(yard, ahead, left, patches.interpolate(64.0 * fractions[0], 64.0 * fractions[1]));

            // The line of the drive is kept free of what a rover cannot climb.
            let local_density = [slabs, PEBBLE_DENSITY, stones, if left.abs() > 1.6 { boulders } else { 0.0 }][kind];
            let radius = min_radius + (max_radius - min_radius) * random.random::<f32>().powi(3);
            if random.random::<f32>() * max_density < local_density {
                rocks.push(Rock { centre, radius, height: radius * relative_height * random.random_range(0.8..1.1) });
            }
        }
    }

    // Yard 3 has a boulder on the line of the drive, which the rover must avoid by itself.
    if yard == 3 {
        rocks.push(Rock { centre: [START[0] + 5.0, START[1] + 0.15], radius: 0.45, height: 0.45 });
    }
    rocks
}
