//! Dense linear algebra for the CPU's Gaussian process: matrix products, forward substitution and Cholesky
//! factorisation. All three use one inner kernel, on a tile that stays in registers. L is a Cholesky factor, and a
//! panel is eight columns of a matrix.
//!
//! Forward substitution costs the same as multiplying by the inverse, and is also backward stable.
// Indices, not iterators, let the compiler unroll a tile into registers.
#![allow(clippy::needless_range_loop)]

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::panels::{LANES, Panels, Row, Triangle};

/// Calls a function with the tile size that fits this SIMD level's registers: `R` rows of `P` panels.
macro_rules! tiled {
    ($level:expr, $function:ident($($argument:expr),*)) => {
        dispatch!($level, simd => match native_lanes(simd) {
            8 => $function::<_, 8, 2>(simd, $($argument),*),
            lanes if lanes == 4 || cfg!(target_arch = "aarch64") => $function::<_, 4, 1>(simd, $($argument),*),
            _ => $function::<_, 2, 1>(simd, $($argument),*),
        })
    };
}

#[inline(always)]
fn native_lanes<S: Simd>(_: S) -> usize {
    S::f64s::LEN
}

/// Replaces each column b with L⁻¹ b.
pub fn whiten(level: Level, factor: &Triangle, columns: &mut Panels) {
    tiled!(level, whiten_panels(factor, columns, false));
}

/// Computes L⁻¹.
pub fn inverse(level: Level, factor: &Triangle) -> Panels {
    let mut columns = Panels::zeros(factor.size, factor.size);
    (0..factor.size).for_each(|index| columns.panel_mut(index / LANES)[index].0[index % LANES] = 1.0);
    tiled!(level, whiten_panels(factor, &mut columns, true));
    columns
}

/// Subtracts from each row of `out` the dot products of that column of `left` with the columns of `right`.
///
/// `right` may leave out leading rows that are zero.
pub fn subtract_products(level: Level, left: &Panels, right: &[Row], out: &mut [Row]) {
    tiled!(level, subtract_panels(left, right, out));
}

/// Computes the Cholesky factor in place, and returns the log-determinant. `None` if a pivot is not above `min_pivot`.
pub fn factor(level: Level, matrix: &mut Triangle, min_pivot: f64) -> Option<f64> {
    tiled!(level, factor_panels(matrix, min_pivot))
}

/// For each column, its dot product with `weights` and with itself.
pub fn moments(level: Level, panel: &[Row], weights: &[f64]) -> [[f64; LANES]; 2] {
    dispatch!(level, simd => {
        let mut weighted = f64x8::splat(simd, 0.0);
        let mut squared = f64x8::splat(simd, 0.0);
        for (row, &weight) in panel.iter().zip(weights) {
            let row = row.load(simd);
            weighted = row.mul_add(weight, weighted);
            squared = row.mul_add(row, squared);
        }
        [weighted.to_array(), squared.to_array()]
    })
}

pub fn sum_of_squares(level: Level, columns: &Panels) -> f64 {
    dispatch!(level, simd => {
        let mut sums = [f64x8::splat(simd, 0.0); 4];
        for rows in columns.rows.as_chunks::<4>().0 {
            for (sum, row) in sums.iter_mut().zip(rows) {
                *sum = row.load(simd).mul_add(row.load(simd), *sum);
            }
        }
        ((sums[0] + sums[1]) + (sums[2] + sums[3])).to_array().iter().sum()
    })
}

/// Subtracts from `tile[r][p]` the dot products of column `first + r` of `left` with the columns of `right[p]`.
#[inline(always)]
fn reduce<S: Simd, const R: usize, const P: usize>(
    simd: S,
    left: &[Row],
    first: usize,
    right: [&[Row]; P],
    mut tile: [[f64x8<S>; P]; R],
) -> [[f64x8<S>; P]; R] {
    assert!(first <= LANES - R && right.iter().all(|panel| panel.len() >= left.len()));
    for k in 0..left.len() {
        for r in 0..R {
            let factor = -f64x8::splat(simd, left[k].0[first + r]);
            for p in 0..P {
                tile[r][p] = factor.mul_add(right[p][k].load(simd), tile[r][p]);
            }
        }
    }
    tile
}

/// Solves rows `start..` of some panels, whose earlier rows are zero.
#[inline(always)]
fn substitute<S: Simd, const R: usize, const P: usize>(
    simd: S,
    (factor, reciprocals): (&[Row], &[f64]),
    start: usize,
    panels: [&mut [Row]; P],
) {
    for top in (start..panels[0].len()).step_by(R) {
        let left = &factor[Triangle::start(top / LANES)..][..top + R];
        let first = top % LANES;
        let mut tile = [[f64x8::splat(simd, 0.0); P]; R];
        let mut solved = [&left[..0]; P];
        for p in 0..P {
            solved[p] = &panels[p][start..top];
            for r in 0..R {
                tile[r][p] = panels[p][top..][..R][r].load(simd);
            }
        }
        tile = reduce(simd, &left[start..top], first, solved, tile);
        let diagonal_block = &left[top..][..R];
        let reciprocals = &reciprocals[top..][..R];
        for r in 0..R {
            for p in 0..P {
                for k in 0..r {
                    tile[r][p] = (-f64x8::splat(simd, diagonal_block[k].0[first + r])).mul_add(tile[k][p], tile[r][p]);
                }
                tile[r][p] *= reciprocals[r];
                panels[p][top..][..R][r].store(tile[r][p]);
            }
        }
    }
}

#[inline(always)]
fn whiten_panels<S: Simd, const R: usize, const P: usize>(
    simd: S,
    factor: &Triangle,
    columns: &mut Panels,
    is_triangular: bool,
) {
    let factor = (&factor.rows[..], &factor.reciprocals[..]);
    let height = columns.height.max(1);
    for (index, group) in columns.rows.chunks_mut(P * height).enumerate() {
        let start = if is_triangular { index * P * LANES } else { 0 };
        match group.split_at_mut(height) {
            (first, second) if P == 2 && !second.is_empty() => {
                substitute::<S, R, 2>(simd, factor, start, [first, second])
            }
            (only, _) => substitute::<S, R, 1>(simd, factor, start, [only]),
        }
    }
}

#[inline(always)]
fn subtract_block<S: Simd, const R: usize>(simd: S, left: &[Row], right: &[Row], out: &mut [Row]) {
    for (index, rows) in out[..LANES].as_chunks_mut::<R>().0.iter_mut().enumerate() {
        let mut tile = [[f64x8::splat(simd, 0.0)]; R];
        for r in 0..R {
            tile[r][0] = rows[r].load(simd);
        }
        tile = reduce(simd, left, index * R, [right], tile);
        for r in 0..R {
            rows[r].store(tile[r][0]);
        }
    }
}

#[inline(always)]
fn subtract_panels<S: Simd, const R: usize, const P: usize>(simd: S, left: &Panels, right: &[Row], out: &mut [Row]) {
    for (index, block) in out.chunks_exact_mut(LANES).enumerate() {
        subtract_block::<S, R>(simd, &left.panel(index)[left.height - right.len()..], right, block);
    }
}

#[inline(always)]
fn factor_panels<S: Simd, const R: usize, const P: usize>(
    simd: S,
    matrix: &mut Triangle,
    min_pivot: f64,
) -> Option<f64> {
    let mut log_root = 0.0;
    for index in 0..matrix.count() {
        let top = index * LANES;
        let (factored, rest) = matrix.rows.split_at_mut(Triangle::start(index));
        let (above, diagonal_block) = rest[..top + LANES].split_at_mut(top);
        substitute::<S, R, 1>(simd, (factored, &matrix.reciprocals), 0, [above]);
        subtract_block::<S, R>(simd, above, above, diagonal_block);
        let mut roots = 1.0;
        for j in 0..LANES {
            let pivot = diagonal_block[j].0[j];
            let root = (pivot > min_pivot || top + j >= matrix.size).then(|| pivot.sqrt())?;
            roots *= root;
            matrix.reciprocals[top + j] = 1.0 / root;
            let row = diagonal_block[j].load(simd) * (1.0 / root);
            diagonal_block[j].store(row);
            for i in j + 1..LANES {
                let reduced = (-f64x8::splat(simd, diagonal_block[j].0[i])).mul_add(row, diagonal_block[i].load(simd));
                diagonal_block[i].store(reduced);
            }
        }
        log_root += f64::ln(roots);
    }
    Some(2.0 * log_root)
}
