//! Cholesky factorisation of a symmetric banded matrix, which solves the normal equations of the inspection planner's
//! path optimiser. nalgebra has no banded solver.

/// The number of entries in a row, up to and including the diagonal. It is the number of variables in two consecutive
/// vehicle poses.
pub(super) const BAND: usize = 10;

/// A symmetric matrix. Each row is stored from its diagonal leftwards, so `[row][left]` is in column `row - left`.
pub(super) struct Banded(Vec<[f64; BAND]>);

/// The lower triangular factor, stored in the same way.
pub(super) struct Cholesky(Vec<[f64; BAND]>);

impl Banded {
    pub fn diagonal(entries: impl Iterator<Item = f64>) -> Self {
        Self(entries.map(|entry| std::array::from_fn(|left| if left == 0 { entry } else { 0.0 })).collect())
    }

    /// Adds `weight` times the outer product of a vector whose entries start at index `first`.
    pub fn add_outer_product(&mut self, first: usize, vector: &[f64; BAND], weight: f64) {
        for (index, row) in self.0[first..first + BAND].iter_mut().enumerate() {
            if vector[index] != 0.0 {
                (0..=index).for_each(|left| row[left] += weight * vector[index] * vector[index - left]);
            }
        }
    }

    /// Returns `None` unless the matrix is positive definite.
    pub fn cholesky(self) -> Option<Cholesky> {
        let mut rows = self.0;
        for row in 0..rows.len() {
            let width = row.min(BAND - 1);
            for left in (0..=width).rev() {
                let known: f64 = (left + 1..=width).map(|far| rows[row][far] * rows[row - left][far - left]).sum();
                let rest = rows[row][left] - known;
                rows[row][left] = if left > 0 {
                    rest / rows[row - left][0]
                } else if rest > 0.0 {
                    rest.sqrt()
                } else {
                    return None;
                };
            }
        }
        Some(Cholesky(rows))
    }
}

impl Cholesky {
    /// Solves by forward and then back substitution.
    pub fn solve(&self, rhs: &[f64]) -> Vec<f64> {
        let mut values = rhs.to_vec();
        for (index, row) in self.0.iter().enumerate() {
            let known: f64 = (1..=index.min(BAND - 1)).map(|left| row[left] * values[index - left]).sum();
            values[index] = (values[index] - known) / row[0];
        }

        for (index, row) in self.0.iter().enumerate().rev() {
            values[index] /= row[0];
            (1..=index.min(BAND - 1)).for_each(|left| values[index - left] -= row[left] * values[index]);
        }
        values
    }
}
