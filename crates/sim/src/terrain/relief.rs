//! Holds the height field of a simulated test yard, and intersects camera rays with it. Ray marching skips empty space
//! by a pyramid of maximum heights.

use rayon::prelude::*;

use crate::field::{Field, floor};

/// The blocks of the pyramid's finest level are 2 to this power cells wide. Each further level doubles that.
const FINEST_BLOCK_SHIFT: u32 = 2;
const PYRAMID_LEVELS: usize = 7;

pub(crate) struct Relief {
    heights: Field<f32>,
    /// For each level, the maximum height in each block and the eight round it. A ray above that can cross a block's
    /// width unchecked.
    max_heights: Vec<Field<f32>>,
    /// The minimum and the maximum height.
    height_range: [f32; 2],
}

/// A ray whose x and y are in cells, and whose z is in metres.
#[derive(Clone, Copy)]
pub(crate) struct Ray {
    pub origin: [f32; 3],
    pub direction: [f32; 3],
}

impl Ray {
    #[inline]
    pub fn at(&self, range: f32) -> [f32; 3] {
        [0, 1, 2].map(|axis| self.origin[axis] + range * self.direction[axis])
    }

    /// The increase in range over which the ray crosses one cell.
    #[inline]
    fn range_per_cell(&self) -> f32 {
        self.direction[0].abs().max(self.direction[1].abs()).max(100.0).recip()
    }
}

impl Relief {
    pub fn new(heights: Field<f32>) -> Self {
        let maxima =
            std::iter::successors(Some(max_pool(&heights, FINEST_BLOCK_SHIFT)), |finer| Some(max_pool(finer, 1)));
        let height_range = heights.values.iter().fold([0f32; 2], |[low, high], &it| [low.min(it), high.max(it)]);
        Self { max_heights: maxima.take(PYRAMID_LEVELS).map(|maxima| dilate(&maxima)).collect(), heights, height_range }
    }

    #[inline]
    pub fn height(&self, x: f32, y: f32) -> f32 {
        self.heights.interpolate(x - 0.5, y - 0.5)
    }

    /// Finds a height above which no ray of a bundle meets the ground. The bundle's rays differ from `ray` by at most
    /// `spread` cells and metres for each unit of range. Starting at that height saves each of them most of its steps.
    pub fn height_bound(&self, ray: &Ray, spread: [f32; 2], max_range: f32) -> f32 {
        let [lowest, highest] = self.height_range;
        let range_per_cell = ray.range_per_cell();
        let steepest = ray.direction[2] - spread[1];
        let flattest = ray.direction[2] + spread[1];

        let mut range = ((highest - ray.origin[2]) / steepest).max(0.0);
        let mut height_bound = lowest;
        while steepest < 0.0 && range < max_range && ray.origin[2] + range * flattest > height_bound {
            let shift = ((3.0 * spread[0] * range) as u32).next_power_of_two().ilog2().max(FINEST_BLOCK_SHIFT + 1);
            let Some(max_height) = self.max_heights.get((shift - FINEST_BLOCK_SHIFT) as usize) else { return highest };
            let [x, y, _] = ray.at(range);
            let block_top = max_height.at(floor(x) >> shift, floor(y) >> shift);
            range += (1 << (shift - 1)) as f32 * range_per_cell;
            if block_top >= ray.origin[2] + range * steepest {
                height_bound = height_bound.max(block_top);
            }
        }
        height_bound
    }

    /// The range at which a descending ray first meets the ground below `height_bound`, if that is under `max_range`.
    /// Near the ground it steps one cell at a time, or `min_relative_step` times its range if that is further.
    #[inline]
    pub fn cast(&self, ray: &Ray, height_bound: f32, max_range: f32, min_relative_step: f32) -> Option<f32> {
        let range_per_metre = -ray.direction[2].recip();
        let range_per_cell = ray.range_per_cell();

        let mut range = ((ray.origin[2] - height_bound) * range_per_metre).max(0.0);
        let mut last = None;
        while range < max_range {
            let [x, y, z] = ray.at(range);
            let min_step = range_per_cell.max(min_relative_step * range);

            let free_step = |shift: u32| {
                let max_height =
                    self.max_heights[(shift - FINEST_BLOCK_SHIFT) as usize].at(floor(x) >> shift, floor(y) >> shift);
                ((z - max_height) * range_per_metre).min(((1 << shift) - 1) as f32 * range_per_cell)
            };
            if let Some(free_step) = [FINEST_BLOCK_SHIFT + 2, FINEST_BLOCK_SHIFT]
                .into_iter()
                .map(free_step)
                .find(|&free_step| free_step > 2.0 * min_step)
            {
                range += free_step;
                last = None;
                continue;
            }

            let gap = z - self.height(x, y);
            if gap <= 0.0 {
                let Some((last_range, last_gap)) = last else { return Some(range) };
                return Some(last_range + (range - last_range) * last_gap / (last_gap - gap));
            }
            last = Some((range, gap));
            range += min_step;
        }
        None
    }
}

/// Takes the maximum over each block that is 2 to the power `shift` cells wide.
fn max_pool(fine: &Field<f32>, shift: u32) -> Field<f32> {
    let side = fine.side >> shift;
    let block = 1 << shift;
    let top = |at: usize| {
        let rows = fine.values[(at / side * fine.side + at % side) * block..].chunks(fine.side).take(block);
        rows.flat_map(|row| &row[..block]).copied().fold(f32::MIN, f32::max)
    };
    Field { side, values: (0..side * side).into_par_iter().map(top).collect() }
}

/// Takes the maximum over each cell and its eight neighbours.
fn dilate(maxima: &Field<f32>) -> Field<f32> {
    let top = |at: usize| {
        let x = (at % maxima.side) as i32;
        let y = (at / maxima.side) as i32;
        (0..9).map(|i| maxima.at(x + i % 3 - 1, y + i / 3 - 1)).fold(f32::MIN, f32::max)
    };
    Field { side: maxima.side, values: (0..maxima.values.len()).into_par_iter().map(top).collect() }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::random::Random;

    #[test]
    fn a_ray_in_a_bundle_stops_where_tiny_steps_do() {
        let mut random = Random::seed_from_u64(1);
        let mut heights = Field::filled(512, 0.0);
        for _ in 0..40 {
            let [x, y] = [(); 2].map(|()| random.random_range(0..512));
            let top = random.random_range(0.02..0.4);
            for at in 0..100 {
                let index = heights.index(x + at % 10, y + at / 10);
                heights.values[index] = top;
            }
        }
        let relief = Relief::new(heights);

        let mut wrong = 0;
        let mut on_rocks = 0;
        for _ in 0..2000 {
            let mut uniform = |limit: f32| random.random_range(-limit..limit);
            let middle = Ray {
                origin: [uniform(512.0), uniform(512.0), 1.4],
                direction: [uniform(200.0), uniform(200.0), -0.6 + uniform(0.4)],
            };
            let ray = Ray {
                direction: [
                    middle.direction[0] + uniform(1.8),
                    middle.direction[1] + uniform(1.8),
                    middle.direction[2] + uniform(0.01),
                ],
                ..middle
            };
            let is_under = |range: &f32| ray.at(*range)[2] <= relief.height(ray.at(*range)[0], ray.at(*range)[1]);
            let expected = (0..).map(|step| step as f32 * 5e-4).find(is_under).unwrap();
            let found = relief.cast(&ray, relief.height_bound(&middle, [2.6, 0.01], 12.0), 12.0, 0.0).unwrap();
            on_rocks += usize::from(ray.at(expected)[2] > 0.01);
            wrong += usize::from((found - expected).abs() > 0.011);
        }
        // Steps of a cell can miss a corner that a ray only grazes.
        assert!(on_rocks > 100 && wrong < 10, "{wrong} of {on_rocks}");
    }
}
