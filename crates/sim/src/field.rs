//! Provides square grids that wrap at their edges, and fills them with fractal noise. The simulator generates its
//! ground heights and textures from them.

use rand::RngExt;

use crate::random::Random;

/// A grid whose side is a power of two, so that indices wrap with a mask.
pub(crate) struct Field<T> {
    pub side: usize,
    pub values: Vec<T>,
}

impl<T: Copy> Field<T> {
    pub fn filled(side: usize, value: T) -> Self {
        Self { side, values: vec![value; side * side] }
    }

    #[inline]
    pub fn index(&self, x: i32, y: i32) -> usize {
        (y as usize & (self.side - 1)) * self.side + (x as usize & (self.side - 1))
    }

    #[inline]
    pub fn at(&self, x: i32, y: i32) -> T {
        self.values[self.index(x, y)]
    }
}

impl Field<f32> {
    /// Generates fractal noise with a standard deviation of 1. `weights` has the amplitude of each octave, from the
    /// coarsest to the finest, whose detail is one grid cell.
    pub fn fractal(random: &mut Random, side: usize, weights: &[f32]) -> Self {
        let mut field = Self::filled(side >> weights.len(), 0.0);
        for weight in weights {
            let side = 2 * field.side;
            let finer = (0..side * side).map(|at| {
                let [x, y] = [at % side, at / side].map(|cell| 0.5 * cell as f32 - 0.25);
                field.interpolate(x, y) + weight * random.random_range(-1.0..1.0)
            });
            field = Self { side, values: finer.collect() };
        }

        let variance = field.values.iter().map(|&value| f64::from(value * value)).sum::<f64>() / (side * side) as f64;
        field.values.iter_mut().for_each(|value| *value /= variance.sqrt() as f32);
        field
    }

    #[inline]
    pub fn interpolate(&self, x: f32, y: f32) -> f32 {
        bilinear(x, y, |x, y| self.at(x, y))
    }
}

/// Interpolates bilinearly between the values at the four integer coordinates around a point.
#[inline(always)]
pub(crate) fn bilinear(x: f32, y: f32, value: impl Fn(i32, i32) -> f32) -> f32 {
    let column = floor(x);
    let row = floor(y);
    let across = x - column as f32;
    let up = y - row as f32;

    let south_west = value(column, row);
    let south_east = value(column + 1, row);
    let north_west = value(column, row + 1);
    let north_east = value(column + 1, row + 1);

    let south = south_west + across * (south_east - south_west);
    let north = north_west + across * (north_east - north_west);
    south + up * (north - south)
}

/// Rounds down without `f32::floor`, which is a call into libm on plain x86-64.
#[inline]
pub(crate) fn floor(value: f32) -> i32 {
    let whole = value as i32;
    whole - i32::from(whole as f32 > value)
}
