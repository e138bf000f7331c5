//! Generates the benchmark's ground: stones and boulders everywhere, on rolling hills. No part of it is bare, so no
//! renderer can skip any of a view. Its edges wrap around, so copies of it join into a strip of any length.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast_core::{GreyImage, Heights, InvalidInput, Map, Path, View};

/// The width of a cell in metres, and the cells along a side.
const RESOLUTION: f64 = 0.01;
const SIDE: usize = 1600;
const CELLS_PER_POST: usize = 2;
const STONES: usize = 60_000;
/// The radii of stones, in cells. The rover's track has only small ones.
const MIN_RADIUS: f32 = 1.5;
const MAX_RADIUS: f32 = 40.0;
const MAX_RADIUS_ON_TRACK: f32 = 4.0;
/// The track is a circle about the middle of the map. These are in metres.
const MIDDLE: f64 = SIDE as f64 * RESOLUTION / 2.0;
const TRACK_RADIUS: f64 = 2.0;
const TRACK_HALF_WIDTH: f64 = 0.9;
const STEP_LENGTH: f64 = 0.3;
/// The direction towards the sun, along the columns, the rows and the height.
const SUN_DIRECTION: [f32; 3] = [-0.62, -0.45, 0.64];
/// The metres of a strip on every side of its path.
const STRIP_MARGIN: usize = 7;

/// The view after some steps of an endless drive around the track, while the mast sweeps. No two are the same.
pub fn view_after(steps: f64) -> View {
    let heading = (steps * STEP_LENGTH / TRACK_RADIUS) % TAU;
    let pan = 1.2 * (0.07 * steps).sin();
    let tilt = (37.5 + 7.5 * (0.23 * steps).sin()).to_radians();
    View::new(MIDDLE + TRACK_RADIUS * heading.sin(), MIDDLE - TRACK_RADIUS * heading.cos(), heading, pan, tilt)
}

/// The ground's image, with its elevation model.
pub fn terrain(seed: u64) -> Result<Map, InvalidInput> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut surface = Surface { heights: vec![0.0; SIDE * SIDE], albedo: vec![0.9; SIDE * SIDE] };
    for _ in 0..STONES {
        surface.add_stone(&mut random);
    }

    let mut pixels = Vec::with_capacity(SIDE * SIDE);
    for row in 0..SIDE {
        for column in 0..SIDE {
            let grain = 12.0 * random.random::<f32>();
            pixels.push((surface.brightness(column, row) + grain) as u8);
        }
    }

    let side = SIDE / CELLS_PER_POST;
    let posts = (0..side * side).map(|post| surface.post(post % side * CELLS_PER_POST, post / side * CELLS_PER_POST));
    let heights = Heights::new([side; 2], posts, [RESOLUTION * CELLS_PER_POST as f64; 2], [0.0; 2])?;
    Map::new(GreyImage::new(SIDE, SIDE, pixels)?, RESOLUTION)?.with_heights(heights)
}

/// A straight path of this many metres, and copies of `ground` under it.
pub fn strip(ground: &Map, metres: usize) -> Result<(Map, Path), InvalidInput> {
    let cells = |metres: usize| (metres as f64 / RESOLUTION).round() as usize;
    let columns = cells(metres + 2 * STRIP_MARGIN);
    let rows = cells(2 * STRIP_MARGIN);

    let mut pixels = Vec::with_capacity(columns * rows);
    for row in ground.image().pixels().chunks(SIDE).take(rows) {
        pixels.extend(&row.repeat(columns.div_ceil(SIDE))[..columns]);
    }

    let margin = STRIP_MARGIN as f64;
    let path = Path::through(&[[margin, margin], [margin + metres as f64, margin]])?;
    Ok((Map::new(GreyImage::new(columns, rows, pixels)?, RESOLUTION)?, path))
}

struct Surface {
    /// The height of the stones above the hills, in cells.
    heights: Vec<f32>,
    albedo: Vec<f32>,
}

impl Surface {
    /// A stone is half an ellipsoid. Its size follows a power law, so a few are boulders that hide the ground behind.
    fn add_stone(&mut self, random: &mut Xoshiro256PlusPlus) {
        let centre = [(); 2].map(|()| random.random_range(0..SIDE));
        let [x, y] = centre.map(|cells| cells as f64 * RESOLUTION - MIDDLE);
        let is_on_track = (x.hypot(y) - TRACK_RADIUS).abs() < TRACK_HALF_WIDTH;
        let max_radius = if is_on_track { MAX_RADIUS_ON_TRACK } else { MAX_RADIUS };
        let radius = (MIN_RADIUS * random.random::<f32>().powf(-0.42)).min(max_radius);
        let elongation: f32 = random.random_range(0.7..1.4);
        let albedo = random.random_range(0.6..1.15);

        let reach = (1.5 * radius) as isize;
        for down in -reach..=reach {
            for across in -reach..=reach {
                let inside = radius.powi(2) - (across as f32 * elongation).powi(2) - (down as f32 / elongation).powi(2);
                let height = 0.8 * inside.max(0.0).sqrt();
                let cell = wrapped(centre, [across, down]);
                if height > self.heights[cell] {
                    self.heights[cell] = height;
                    self.albedo[cell] = albedo;
                }
            }
        }
    }

    /// The grey level of a cell, by Lambertian shading.
    fn brightness(&self, column: usize, row: usize) -> f32 {
        let height = |offset| self.heights[wrapped([column, row], offset)];
        let dx = 0.5 * (height([1, 0]) - height([-1, 0]));
        let dy = 0.5 * (height([0, 1]) - height([0, -1]));
        let [sun_x, sun_y, sun_z] = SUN_DIRECTION;
        let sunlight = (sun_z - sun_x * dx - sun_y * dy) / (1.0 + dx * dx + dy * dy).sqrt();
        self.albedo[row * SIDE + column] * (35.0 + 165.0 * sunlight.max(0.0))
    }

    /// The height in metres of the post whose first cell this is.
    fn post(&self, column: usize, row: usize) -> f64 {
        let [x, y] = [column, row].map(|cells| TAU * cells as f64 / SIDE as f64);
        let hills = 0.3 * (2.0 * x + 1.0).sin() * (2.0 * y).cos() + 0.06 * (5.0 * x + 3.0 * y).sin();

        let rows = self.heights[row * SIDE..].chunks(SIDE).take(CELLS_PER_POST);
        let stones: f32 = rows.flat_map(|cells| &cells[column..][..CELLS_PER_POST]).sum();
        hills + RESOLUTION * f64::from(stones) / CELLS_PER_POST.pow(2) as f64
    }
}

/// The index of the cell at an offset from `[column, row]`.
fn wrapped([column, row]: [usize; 2], [across, down]: [isize; 2]) -> usize {
    (row + SIDE).wrapping_add_signed(down) % SIDE * SIDE + (column + SIDE).wrapping_add_signed(across) % SIDE
}
