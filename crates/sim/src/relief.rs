//! The ground's heights, and where a ray meets them.

use rayon::prelude::*;

use crate::field::{Field, floor};

/// The finest ceiling's blocks are 2 to this power cells wide, and each later one's are twice as wide.
const FINEST: u32 = 2;
const CEILINGS: usize = 7;

pub(crate) struct Relief {
    heights: Field<f32>,
    /// The greatest height in each block and the eight round it. A ray above that can cross a block's width unchecked.
    ceilings: Vec<Field<f32>>,
    extremes: [f32; 2],
}

/// In cells along the ground and metres up, for each unit of range.
#[derive(Clone, Copy)]
pub(crate) struct Ray {
    pub from: [f32; 3],
    pub way: [f32; 3],
}

impl Ray {
    #[inline]
    pub fn at(&self, range: f32) -> [f32; 3] {
        [0, 1, 2].map(|axis| self.from[axis] + range * self.way[axis])
    }

    /// The range in which it crosses a cell.
    #[inline]
    fn per_cell(&self) -> f32 {
        self.way[0].abs().max(self.way[1].abs()).max(100.0).recip()
    }
}

impl Relief {
    pub fn new(heights: Field<f32>) -> Self {
        let tops = std::iter::successors(Some(greatest(&heights, FINEST)), |finer| Some(greatest(finer, 1)));
        let extremes = heights.values.iter().fold([0f32; 2], |[low, high], &it| [low.min(it), high.max(it)]);
        Self { ceilings: tops.take(CEILINGS).map(|tops| widened(&tops)).collect(), heights, extremes }
    }

    #[inline]
    pub fn height(&self, x: f32, y: f32) -> f32 {
        self.heights.between(x - 0.5, y - 0.5)
    }

    /// A height above which no ray meets the ground, among those that stray from `ray` by at most `spread` cells and
    /// metres for each unit of range. Starting there saves each of them most of its steps.
    pub fn roof(&self, ray: &Ray, spread: [f32; 2], furthest: f32) -> f32 {
        let [lowest, highest] = self.extremes;
        let per_cell = ray.per_cell();
        let steepest = ray.way[2] - spread[1];
        let flattest = ray.way[2] + spread[1];
        let mut range = ((highest - ray.from[2]) / steepest).max(0.0);
        let mut roof = lowest;
        while steepest < 0.0 && range < furthest && ray.from[2] + range * flattest > roof {
            let shift = ((3.0 * spread[0] * range) as u32).next_power_of_two().ilog2().max(FINEST + 1);
            let Some(ceiling) = self.ceilings.get((shift - FINEST) as usize) else { return highest };
            let [x, y, _] = ray.at(range);
            let above = ceiling.at(floor(x) >> shift, floor(y) >> shift);
            range += (1 << (shift - 1)) as f32 * per_cell;
            if above >= ray.from[2] + range * steepest {
                roof = roof.max(above);
            }
        }
        roof
    }

    /// The range at which a descending ray first meets the ground below `roof`, if that is under `furthest`. Near
    /// the ground it steps a cell at a time, or `coarseness` times its range if that is further.
    #[inline]
    pub fn cast(&self, ray: &Ray, roof: f32, furthest: f32, coarseness: f32) -> Option<f32> {
        let per_metre = -ray.way[2].recip();
        let per_cell = ray.per_cell();
        let mut range = ((ray.from[2] - roof) * per_metre).max(0.0);
        let mut last = None;
        while range < furthest {
            let [x, y, z] = ray.at(range);
            let short = per_cell.max(coarseness * range);
            let free = |shift: u32| {
                let ceiling = self.ceilings[(shift - FINEST) as usize].at(floor(x) >> shift, floor(y) >> shift);
                ((z - ceiling) * per_metre).min(((1 << shift) - 1) as f32 * per_cell)
            };
            if let Some(free) = [FINEST + 2, FINEST].into_iter().map(free).find(|&free| free > 2.0 * short) {
                range = range + free;
                last = None;
                continue;
            }
            let gap = z - self.height(x, y);
            if gap <= 0.0 {
                return Some(last.map_or(range, |(before, above)| before + (range - before) * above / (above - gap)));
            }
            (range, last) = (range + short, Some((range, gap)));
        }
        None
    }
}

fn greatest(fine: &Field<f32>, shift: u32) -> Field<f32> {
    let side = fine.side >> shift;
    let block = 1 << shift;
    let top = |at: usize| {
        let rows = fine.values[(at / side * fine.side + at % side) * block..].chunks(fine.side).take(block);
        rows.flat_map(|row| &row[..block]).copied().fold(f32::MIN, f32::max)
    };
    Field { side, values: (0..side * side).into_par_iter().map(top).collect() }
}

fn widened(tops: &Field<f32>) -> Field<f32> {
    let top = |at: usize| {
        let x = (at % tops.side) as i32;
        let y = (at / tops.side) as i32;
        (0..9).map(|i| tops.at(x + i % 3 - 1, y + i / 3 - 1)).fold(f32::MIN, f32::max)
    };
    Field { side: tops.side, values: (0..tops.values.len()).into_par_iter().map(top).collect() }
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
            let mut any = |reach: f32| random.random_range(-reach..reach);
            let middle = Ray { from: [any(512.0), any(512.0), 1.4], way: [any(200.0), any(200.0), -0.6 + any(0.4)] };
            let ray =
                Ray { way: [middle.way[0] + any(1.8), middle.way[1] + any(1.8), middle.way[2] + any(0.01)], ..middle };
            let is_under = |range: &f32| ray.at(*range)[2] <= relief.height(ray.at(*range)[0], ray.at(*range)[1]);
            let expected = (0..).map(|step| step as f32 * 5e-4).find(is_under).unwrap();
            let found = relief.cast(&ray, relief.roof(&middle, [2.6, 0.01], 12.0), 12.0, 0.0).unwrap();
            on_rocks += usize::from(ray.at(expected)[2] > 0.01);
            wrong += usize::from((found - expected).abs() > 0.011);
        }
        // Steps of a cell can miss a corner that a ray only grazes.
        assert!(on_rocks > 100 && wrong < 10, "{wrong} of {on_rocks}");
    }
}
