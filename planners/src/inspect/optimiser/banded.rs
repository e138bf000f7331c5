//! Cholesky's method for a symmetric matrix with a narrow band.

/// Entries of a row up to and with the diagonal: the variables of two states.
pub(super) const BAND: usize = 10;

/// Each row from its diagonal leftwards.
pub(super) struct Banded(Vec<[f64; BAND]>);

/// The lower factor, laid out alike.
pub(super) struct Factor(Vec<[f64; BAND]>);

impl Banded {
    pub fn diagonal(entries: impl Iterator<Item = f64>) -> Self {
        Self(entries.map(|entry| std::array::from_fn(|left| if left == 0 { entry } else { 0.0 })).collect())
    }

    /// Adds `weight` times the outer product of a vector that starts at `first`.
    pub fn add_square(&mut self, first: usize, vector: &[f64; BAND], weight: f64) {
        for (at, row) in self.0[first..first + BAND].iter_mut().enumerate().filter(|&(at, _)| vector[at] != 0.0) {
            (0..=at).for_each(|left| row[left] += weight * vector[at] * vector[at - left]);
        }
    }

    /// `None` unless it is positive definite.
    pub fn factored(self) -> Option<Factor> {
        let mut rows = self.0;
        for row in 0..rows.len() {
            let widest = row.min(BAND - 1);
            for left in (0..=widest).rev() {
                let known: f64 = (left + 1..=widest).map(|far| rows[row][far] * rows[row - left][far - left]).sum();
                let rest = rows[row][left] - known;
                rows[row][left] =
                    if left > 0 { rest / rows[row - left][0] } else { (rest > 0.0).then(|| rest.sqrt())? };
            }
        }
        Some(Factor(rows))
    }
}

impl Factor {
    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut values = right.to_vec();
        for (at, row) in self.0.iter().enumerate() {
            let known: f64 = (1..=at.min(BAND - 1)).map(|left| row[left] * values[at - left]).sum();
            values[at] = (values[at] - known) / row[0];
        }
        for (at, row) in self.0.iter().enumerate().rev() {
            values[at] /= row[0];
            (1..=at.min(BAND - 1)).for_each(|left| values[at - left] -= row[left] * values[at]);
        }
        values
    }
}
