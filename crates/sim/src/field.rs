//! Square grids of values that repeat in both directions.

use rand::RngExt;

use crate::random::Random;

/// The side is a power of two.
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
    /// Random values with a deviation of 1. Each of `weights` is for detail half the size of the last, down to a cell.
    pub fn fractal(random: &mut Random, side: usize, weights: &[f32]) -> Self {
        let mut field = Self::filled(side >> weights.len(), 0.0);
        for weight in weights {
            let side = 2 * field.side;
            let finer = (0..side * side).map(|at| {
                let [x, y] = [at % side, at / side].map(|cell| 0.5 * cell as f32 - 0.25);
                field.between(x, y) + weight * random.random_range(-1.0..1.0)
            });
            field = Self { side, values: finer.collect() };
        }
        let variance = field.values.iter().map(|&value| f64::from(value * value)).sum::<f64>() / (side * side) as f64;
        field.values.iter_mut().for_each(|value| *value /= variance.sqrt() as f32);
        field
    }

    #[inline]
    pub fn between(&self, x: f32, y: f32) -> f32 {
        bilinear(x, y, |x, y| self.at(x, y))
    }
}

#[inline(always)]
pub(crate) fn bilinear(x: f32, y: f32, value: impl Fn(i32, i32) -> f32) -> f32 {
    let column = floor(x);
    let row = floor(y);
    let across = x - column as f32;
    let up = y - row as f32;
    let a = value(column, row);
    let b = value(column + 1, row);
    let c = value(column, row + 1);
    let d = value(column + 1, row + 1);
    let south = a + across * (b - a);
    let north = c + across * (d - c);
    south + up * (north - south)
}

/// `f32::floor` is a call into libm on plain x86-64.
#[inline]
pub(crate) fn floor(value: f32) -> i32 {
    let whole = value as i32;
    whole - i32::from(whole as f32 > value)
}
