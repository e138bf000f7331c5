//! Intersects the simulated camera's rays with a user's elevation model, by ray marching. A post is one of the model's
//! height samples, and a block is a square of posts whose maximum slope bounds the step length.

use std::sync::Arc;

use rayon::prelude::*;
use viewcast_core::Heights;

use crate::field::{bilinear, floor};

/// Posts along the side of a block.
const BLOCK_SIDE: usize = 16;
/// The shortest step of a ray, as a fraction of the posts' spacing. Thinner ground can be missed.
const MIN_STEP_POSTS: f32 = 0.25;
const BISECTIONS: usize = 4;

/// Positions are in metres east and north of the model's lower-left corner, and above its datum.
pub(crate) struct Elevation {
    pub heights: Arc<Heights>,
    spacing: [f32; 2],
    blocks: [usize; 2],
    /// The maximum slope in each block and the eight round it, row by row from the south.
    max_slopes: Vec<f32>,
}

impl Elevation {
    pub fn new(heights: Arc<Heights>) -> Self {
        let spacing = heights.spacing().map(|metres| metres as f32);
        let blocks = heights.size().map(|posts| posts.div_ceil(BLOCK_SIDE));
        let mut model = Self { heights, spacing, blocks, max_slopes: Vec::new() };

        let block_coordinates = |block: usize| [block % blocks[0], block / blocks[0]].map(|index| index as i32);
        let slopes =
            (0..blocks[0] * blocks[1]).into_par_iter().map(|block| model.max_slope_in(block_coordinates(block)));
        model.max_slopes = slopes.collect();

        let dilated = |block: usize| {
            let [column, row] = block_coordinates(block);
            (0..9).map(|i| model.max_slope_near([column + i % 3 - 1, row + i / 3 - 1])).fold(0.0, f32::max)
        };
        model.max_slopes = (0..model.max_slopes.len()).map(dilated).collect();
        model
    }

    /// Converts a point in the world to the model's own frame.
    pub fn local(&self, [x, y, z]: [f64; 3]) -> [f32; 3] {
        let [west, south] = self.heights.origin();
        [x - west, y - south, z - self.heights.above_datum().0].map(|metres| metres as f32)
    }

    /// The multiple of `direction` at which a ray first meets the ground, if that is under `max_range`. Rays pass over
    /// holes.
    pub fn cast(&self, start: [f32; 3], direction: [f32; 3], max_range: f32) -> Option<f32> {
        let at = |range: f32| [0, 1, 2].map(|axis| start[axis] + range * direction[axis]);
        let gap = |[x, y, z]: [f32; 3]| z - self.height(x, y);
        let horizontal = direction[0].hypot(direction[1]);
        let range_per_post = self.spacing[0].min(self.spacing[1]) / horizontal.hypot(direction[2]);

        let mut range = 0.0;
        let mut last_range = 0.0;
        while range < max_range {
            let point = at(range);
            let above = gap(point);
            if above <= 0.0 {
                return Some(bisect([last_range, range], |range| gap(at(range))));
            }

            // The block's maximum slope bounds how fast the ray can approach the ground.
            let block = [0, 1].map(|axis| floor(point[axis] / (self.spacing[axis] * BLOCK_SIDE as f32)));
            let approach_rate = (self.max_slope_near(block) * horizontal - direction[2]).max(f32::MIN_POSITIVE);
            let free_step = if above.is_nan() {
                range_per_post
            } else {
                (above / approach_rate).min((BLOCK_SIDE - 1) as f32 * range_per_post)
            };
            last_range = range;
            range += free_step.max(MIN_STEP_POSTS * range_per_post).max(1e-3 * range);
        }
        None
    }

    /// The height is NaN in a hole. The heights at the model's edge continue beyond it.
    #[inline]
    fn height(&self, x: f32, y: f32) -> f32 {
        bilinear(x / self.spacing[0] - 0.5, y / self.spacing[1] - 0.5, |column, row| self.post(column, row))
    }

    #[inline]
    fn post(&self, column: i32, row_from_south: i32) -> f32 {
        let [columns, rows] = self.heights.size();
        let column = (column.max(0) as usize).min(columns - 1);
        let row = rows - 1 - (row_from_south.max(0) as usize).min(rows - 1);
        self.heights.above_datum().1[row * columns + column]
    }

    #[inline]
    fn max_slope_near(&self, block: [i32; 2]) -> f32 {
        let [column, row] = [0, 1].map(|axis| (block[axis].max(0) as usize).min(self.blocks[axis] - 1));
        self.max_slopes[row * self.blocks[0] + column]
    }

    fn max_slope_in(&self, block: [i32; 2]) -> f32 {
        let side = BLOCK_SIDE as i32;
        let mut max_rise = [0f32; 2];
        for index in 0..side * side {
            let column = block[0] * side + index % side;
            let row = block[1] * side + index / side;
            let here = self.post(column, row);
            max_rise[0] = max_rise[0].max((self.post(column + 1, row) - here).abs());
            max_rise[1] = max_rise[1].max((self.post(column, row + 1) - here).abs());
        }
        (max_rise[0] / self.spacing[0]).hypot(max_rise[1] / self.spacing[1])
    }
}

/// Finds the range at which `gap` is zero, between one range above the ground and one below it.
fn bisect([mut above, mut below]: [f32; 2], gap: impl Fn(f32) -> f32) -> f32 {
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (above + below);
        if gap(middle) <= 0.0 {
            below = middle;
        } else {
            above = middle;
        }
    }

    let fraction = gap(above) / (gap(above) - gap(below));
    if fraction.is_finite() { above + fraction * (below - above) } else { below }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::random::Random;

    #[test]
    fn a_ray_stops_where_tiny_steps_do_on_hills_with_pillars() {
        let mut random = Random::seed_from_u64(2);
        let height = |post: usize| {
            let x = post % 300;
            let y = post / 300;
            let pillar = if x % 40 < 4 && y % 50 < 4 { 2.0 } else { 0.0 };
            -4500.0 + (0.02 * x as f64).sin() + 0.01 * y as f64 + pillar
        };
        let heights = Arc::new(Heights::new([300, 200], (0..60_000).map(height), [0.05, 0.08], [700.0, -9.0]).unwrap());
        let model = Elevation::new(heights.clone());

        let mut wrong = 0;
        let mut rising_hits = 0;
        for _ in 0..500 {
            let x = random.random_range(705.0..710.0);
            let y = random.random_range(-4.0..2.0);
            let start = [x, y, heights.at([x, y]).unwrap() + 1.0];
            let direction: [f64; 3] = [1.0, 1.0, 0.5].map(|limit| random.random_range(-limit..limit));
            let is_under = |range: &f64| {
                let [x, y, z] = [0, 1, 2].map(|axis| start[axis] + range * direction[axis]);
                z <= heights.at([x, y]).unwrap()
            };
            let expected = (0..5000).map(|step| f64::from(step) * 1e-3).find(is_under);
            let found = model.cast(model.local(start), direction.map(|part| part as f32), 5.0);
            rising_hits += usize::from(expected.is_some() && direction[2] > 0.0);
            wrong += usize::from((found.map_or(5.0, f64::from) - expected.unwrap_or(5.0)).abs() > 2e-3);
        }
        assert!(rising_hits > 20 && wrong < 5, "{wrong} wrong, and {rising_hits} rising rays hit");
    }
}
