//! Generates the built-in map of `viewcast demo` and `viewcast bench`: rippled sand, with a bank of rocks to one side
//! and a field of rocks further on, lit by a low sun. It is available flat, or with an elevation model of the rocks on
//! gentle hills.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast_core::{GreyImage, Heights, InvalidInput, Map, Path};

/// The width of one of the map's cells, in metres.
pub const RESOLUTION: f64 = 0.01;
const COLUMNS: usize = 1400;
const ROWS: usize = 1100;
/// The direction towards the sun, along the columns, the rows and the height.
const SUN_DIRECTION: [f32; 3] = [-0.62, -0.45, 0.64];
/// The spacing of the elevation model's height samples (posts), in map cells.
const CELLS_PER_POST: usize = 2;
/// Positions that are tried for a rock. The local density of rocks decides which get one.
const ROCK_CANDIDATES: usize = 60_000;

/// A Gaussian bump, in metres.
struct Hill {
    centre: [f64; 2],
    height: f64,
    width: f64,
}

/// One hill lies under the bank and one under the field, with a rise and a hollow between them.
const HILLS: [Hill; 4] = [
    Hill { centre: [4.5, 10.0], height: 0.9, width: 2.4 },
    Hill { centre: [10.5, 1.2], height: 0.7, width: 2.0 },
    Hill { centre: [6.5, 5.0], height: 0.25, width: 1.4 },
    Hill { centre: [10.5, 7.0], height: -0.3, width: 1.8 },
];

/// A winding drive of about 7 m over the sand.
pub fn winding_path() -> Result<Path, InvalidInput> {
    let waypoint = |index: u32| {
        let fraction = f64::from(index) / 28.0;
        let y = 5.3 + 0.45 * (5.0 * fraction).sin();
        [2.5 + 7.0 * fraction, (1e4 * y).round() / 1e4]
    };
    Path::through(&(0..=28).map(waypoint).collect::<Vec<_>>())
}

/// A straight drive of 3 m, which is the planning horizon of Strader et al. (2020).
pub fn straight_path() -> Result<Path, InvalidInput> {
    Path::through(&[[2.5, 5.5], [5.5, 5.5]])
}

/// The yard's image, as flat ground. The seed varies the ripples and the rocks.
pub fn flat_map(seed: u64) -> Result<Map, InvalidInput> {
    Ok(map_and_roughness(seed)?.0)
}

/// The same image, with its elevation model.
pub fn terrain(seed: u64) -> Result<Map, InvalidInput> {
    let (map, roughness) = map_and_roughness(seed)?;
    let size = [COLUMNS, ROWS].map(|cells| cells / CELLS_PER_POST);
    let spacing = RESOLUTION * CELLS_PER_POST as f64;

    let height = |post: usize| {
        let column = post % size[0];
        let row = post / size[0];
        let rows = roughness.chunks(COLUMNS).skip(row * CELLS_PER_POST).take(CELLS_PER_POST);
        let sum: f32 = rows.flat_map(|cells| &cells[column * CELLS_PER_POST..][..CELLS_PER_POST]).sum();
        let position = [column as f64 + 0.5, (size[1] - row) as f64 - 0.5].map(|posts| posts * spacing);
        hill_height(position) + RESOLUTION * f64::from(sum) / CELLS_PER_POST.pow(2) as f64
    };
    map.with_heights(Heights::new(size, (0..size[0] * size[1]).map(height), [spacing; 2], [0.0; 2])?)
}

fn hill_height([x, y]: [f64; 2]) -> f64 {
    let bump = |hill: &Hill| {
        hill.height * (-0.5 * ((x - hill.centre[0]).hypot(y - hill.centre[1]) / hill.width).powi(2)).exp()
    };
    HILLS.iter().map(bump).sum()
}

/// The flat map, and the height in cells of the ripples and rocks that it shows.
fn map_and_roughness(seed: u64) -> Result<(Map, Vec<f32>), InvalidInput> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let dunes = Noise::new(&mut random, 170.0);
    let outline = Noise::new(&mut random, 90.0);
    let grain = Noise::new(&mut random, 2.5);

    let cells = || (0..ROWS).flat_map(|row| (0..COLUMNS).map(move |column| (column as f32, row as f32)));
    let ripple = |x: f32, y: f32| (0.16 * x + 0.07 * y + 9.0 * dunes.at(x, y)).sin();
    let mut heights: Vec<f32> = cells().map(|(x, y)| 0.22 * ripple(x, y) + 0.04 * grain.at(x, y)).collect();
    let mut albedo: Vec<f32> = cells().map(|(x, y)| 0.95 + 0.05 * dunes.at(y, x)).collect();

    for _ in 0..ROCK_CANDIDATES {
        let x = random.random::<f32>() * COLUMNS as f32;
        let y = random.random::<f32>() * ROWS as f32;
        let wobble = 45.0 * outline.at(x, y);
        let bank = 380.0 - 0.7 * (x - 560.0).max(0.0) - y + wobble;
        let field = 290.0 - (0.8 * (x - 1000.0)).hypot(y - 1000.0) + wobble;
        let density = (bank.max(field) / 80.0).clamp(0.012, 1.0);
        if random.random::<f32>() < density {
            let radius = (1.3 * random.random::<f32>().powf(-0.42)).min(3.0 + 22.0 * density);
            add_rock(&mut random, [x, y], radius, &grain, &mut heights, &mut albedo);
        }
    }

    let pixels = (0..ROWS * COLUMNS).map(|cell| (albedo[cell] * (35.0 + 165.0 * sunlight(&heights, cell))) as u8);
    Ok((Map::new(GreyImage::new(COLUMNS, ROWS, pixels.collect())?, RESOLUTION)?, heights))
}

/// A rock is a dome with a lobed outline and a rough top.
fn add_rock(
    random: &mut Xoshiro256PlusPlus,
    centre: [f32; 2],
    radius: f32,
    grain: &Noise,
    heights: &mut [f32],
    albedo: &mut [f32],
) {
    let [phase, second_phase, shade]: [f32; 3] = random.random();
    let span =
        |middle: f32, side: usize| (middle - 1.4 * radius) as usize..side.min((middle + 1.4 * radius) as usize + 1);
    for row in span(centre[1], ROWS) {
        for column in span(centre[0], COLUMNS) {
            let dx = column as f32 - centre[0];
            let dy = row as f32 - centre[1];
            let angle = dy.atan2(dx);
            let edge = radius
                * (1.0 + 0.2 * (2.0 * angle + 7.0 * phase).sin() + 0.12 * (3.0 * angle + 7.0 * second_phase).sin());
            let inside = edge * edge - dx * dx - dy * dy;
            let height = 0.55 * inside.max(0.0).sqrt() + 0.4 * grain.at(column as f32, row as f32);
            let cell = row * COLUMNS + column;
            if inside > 0.0 && height > heights[cell] {
                heights[cell] = height;
                albedo[cell] = 0.65 + 0.5 * shade;
            }
        }
    }
}

/// The Lambertian shading of one cell, from 0 to 1.
fn sunlight(heights: &[f32], cell: usize) -> f32 {
    let height = |offset: isize| heights[cell.saturating_add_signed(offset).min(heights.len() - 1)];
    let [dx, dy] = [1, COLUMNS as isize].map(|step| 0.5 * (height(step) - height(-step)));
    let [sun_x, sun_y, sun_z] = SUN_DIRECTION;
    ((sun_z - sun_x * dx - sun_y * dy) / (1.0 + dx * dx + dy * dy).sqrt()).max(0.0)
}

/// Value noise: smooth random values from -1 to 1.
struct Noise {
    lattice: Vec<f32>,
    /// The lattice's spacing, in cells.
    spacing: f32,
}

impl Noise {
    const SIDE: usize = 256;

    fn new(random: &mut Xoshiro256PlusPlus, spacing: f32) -> Self {
        Self { lattice: (0..Self::SIDE * Self::SIDE).map(|_| random.random_range(-1.0..1.0)).collect(), spacing }
    }

    /// The lattice index below a coordinate, and the smoothstep weight of the next one.
    fn locate(&self, coordinate: f32) -> (usize, f32) {
        let scaled = coordinate / self.spacing;
        let index = scaled as usize;
        let fraction = scaled - index as f32;
        (index, fraction * fraction * (3.0 - 2.0 * fraction))
    }

    fn at(&self, x: f32, y: f32) -> f32 {
        let (column, across) = self.locate(x);
        let (row, down) = self.locate(y);
        let value = |x: usize, y: usize| self.lattice[y % Self::SIDE * Self::SIDE + x % Self::SIDE];
        let along = |y: usize| value(column, y) + across * (value(column + 1, y) - value(column, y));
        along(row) + down * (along(row + 1) - along(row))
    }
}
