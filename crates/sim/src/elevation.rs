//! A user's elevation model, and where a ray meets it.

use std::sync::Arc;

use rayon::prelude::*;
use viewcast_core::Heights;

use crate::field::{bilinear, floor};

/// Posts along the side of a block.
const BLOCK: usize = 16;
/// The shortest step of a ray, as a share of the posts' spacing. Ground that is thinner can be missed.
const MIN_STEP: f32 = 0.25;
const BISECTIONS: usize = 4;

/// Places are in metres east and north of the model's lower-left corner, and above its datum.
pub(crate) struct Elevation {
    pub heights: Arc<Heights>,
    spacing: [f32; 2],
    blocks: [usize; 2],
    /// The steepest rise for a metre in each block and the eight round it, row by row from the south.
    slopes: Vec<f32>,
}

impl Elevation {
    pub fn new(heights: Arc<Heights>) -> Self {
        let spacing = heights.spacing().map(|metres| metres as f32);
        let blocks = heights.size().map(|posts| posts.div_ceil(BLOCK));
        let mut model = Self { heights, spacing, blocks, slopes: Vec::new() };

        let places = |block: usize| [block % blocks[0], block / blocks[0]].map(|index| index as i32);
        let own = (0..blocks[0] * blocks[1]).into_par_iter().map(|block| model.steepest_in(places(block)));
        model.slopes = own.collect();
        let widened = |block: usize| {
            let [column, row] = places(block);
            (0..9).map(|i| model.slope_of([column + i % 3 - 1, row + i / 3 - 1])).fold(0.0, f32::max)
        };
        model.slopes = (0..model.slopes.len()).map(widened).collect();
        model
    }

    /// A place in the world, in the model's own metres.
    pub fn local(&self, [x, y, z]: [f64; 3]) -> [f32; 3] {
        let [west, south] = self.heights.origin();
        [x - west, y - south, z - self.heights.above_datum().0].map(|metres| metres as f32)
    }

    /// The multiple of `way` at which a ray first meets the ground, if that is under `furthest`. It passes over holes.
    pub fn cast(&self, from: [f32; 3], way: [f32; 3], furthest: f32) -> Option<f32> {
        let at = |range: f32| [0, 1, 2].map(|axis| from[axis] + range * way[axis]);
        let gap = |[x, y, z]: [f32; 3]| z - self.height(x, y);
        let level = way[0].hypot(way[1]);
        let per_post = self.spacing[0].min(self.spacing[1]) / level.hypot(way[2]);

        let mut range = 0.0;
        let mut last = 0.0;
        while range < furthest {
            let point = at(range);
            let above = gap(point);
            if above <= 0.0 {
                return Some(refined([last, range], |range| gap(at(range))));
            }
            // The ground cannot close the gap faster than this, as far as the slope is known.
            let block = [0, 1].map(|axis| floor(point[axis] / (self.spacing[axis] * BLOCK as f32)));
            let closing = (self.slope_of(block) * level - way[2]).max(f32::MIN_POSITIVE);
            let free = if above.is_nan() { per_post } else { (above / closing).min((BLOCK - 1) as f32 * per_post) };
            last = range;
            range += free.max(MIN_STEP * per_post).max(1e-3 * range);
        }
        None
    }

    /// NaN in a hole. The edge's heights go on beyond it.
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
    fn slope_of(&self, block: [i32; 2]) -> f32 {
        let [column, row] = [0, 1].map(|axis| (block[axis].max(0) as usize).min(self.blocks[axis] - 1));
        self.slopes[row * self.blocks[0] + column]
    }

    fn steepest_in(&self, block: [i32; 2]) -> f32 {
        let side = BLOCK as i32;
        let mut steepest = [0f32; 2];
        for index in 0..side * side {
            let column = block[0] * side + index % side;
            let row = block[1] * side + index / side;
            let here = self.post(column, row);
            steepest[0] = steepest[0].max((self.post(column + 1, row) - here).abs());
            steepest[1] = steepest[1].max((self.post(column, row + 1) - here).abs());
        }
        (steepest[0] / self.spacing[0]).hypot(steepest[1] / self.spacing[1])
    }
}

/// The range at which `gap` is zero, between one above the ground and one below it.
fn refined([mut above, mut below]: [f32; 2], gap: impl Fn(f32) -> f32) -> f32 {
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (above + below);
        if gap(middle) <= 0.0 {
            below = middle;
        } else {
            above = middle;
        }
    }
    let share = gap(above) / (gap(above) - gap(below));
    if share.is_finite() { above + share * (below - above) } else { below }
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
            let from = [x, y, heights.at([x, y]).unwrap() + 1.0];
            let way: [f64; 3] = [1.0, 1.0, 0.5].map(|reach| random.random_range(-reach..reach));
            let is_under = |range: &f64| {
                let [x, y, z] = [0, 1, 2].map(|axis| from[axis] + range * way[axis]);
                z <= heights.at([x, y]).unwrap()
            };
            let expected = (0..5000).map(|step| f64::from(step) * 1e-3).find(is_under);
            let found = model.cast(model.local(from), way.map(|part| part as f32), 5.0);
            rising_hits += usize::from(expected.is_some() && way[2] > 0.0);
            wrong += usize::from((found.map_or(5.0, f64::from) - expected.unwrap_or(5.0)).abs() > 2e-3);
        }
        assert!(rising_hits > 20 && wrong < 5, "{wrong} wrong, and {rising_hits} rising rays hit");
    }
}
