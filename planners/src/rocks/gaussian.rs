//! A joint normal distribution, with the steps of a Kalman filter over places on the ground.

use nalgebra::{DMatrix, DVector, Matrix2, Vector2};

/// A place is named by the first of its two variables.
#[derive(Clone, Debug)]
pub(super) struct Gaussian {
    pub mean: DVector<f64>,
    pub covariance: DMatrix<f64>,
}

/// From one place to another.
pub(super) struct Gap {
    pub mean: Vector2<f64>,
    covariance: Matrix2<f64>,
}

impl Gap {
    /// The square of its length in deviations.
    pub fn surprise(&self) -> f64 {
        self.mean.dot(&(self.precision() * self.mean))
    }

    /// The logarithm of its density at zero, in a square metre.
    pub fn log_density(&self) -> f64 {
        -0.5 * (self.surprise() + self.covariance.determinant().ln()) - std::f64::consts::TAU.ln()
    }

    fn precision(&self) -> Matrix2<f64> {
        self.covariance.try_inverse().unwrap_or_default()
    }
}

impl Gaussian {
    /// Variables that are known to be zero.
    pub fn zeros(count: usize) -> Self {
        Self { mean: DVector::zeros(count), covariance: DMatrix::zeros(count, count) }
    }

    pub fn len(&self) -> usize {
        self.mean.len()
    }

    pub fn place(&self, at: usize) -> [f64; 2] {
        [self.mean[at], self.mean[at + 1]]
    }

    /// The distribution of some of the variables.
    pub fn select(&self, variables: &[usize]) -> Self {
        let count = variables.len();
        Self {
            mean: self.mean.select_rows(variables),
            covariance: DMatrix::from_fn(count, count, |row, column| {
                self.covariance[(variables[row], variables[column])]
            }),
        }
    }

    /// Adds variables that change with the first ones by `slopes`, and have errors of their own.
    pub fn extend(&mut self, mean: &DVector<f64>, slopes: &DMatrix<f64>, noise: &DMatrix<f64>) {
        let old = self.len();
        let new = mean.len();
        let shared = slopes * self.covariance.rows(0, slopes.ncols());
        let own = shared.columns(0, slopes.ncols()) * slopes.transpose() + noise;
        self.mean.extend(mean.iter().copied());
        self.covariance.resize_mut(old + new, old + new, 0.0);
        self.covariance.view_mut((old, 0), (new, old)).copy_from(&shared);
        self.covariance.view_mut((0, old), (old, new)).copy_from(&shared.transpose());
        self.covariance.view_mut((old, old), (new, new)).copy_from(&own);
    }

    /// Replaces the first variables with ones made from them in that way.
    pub fn advance(&mut self, mean: &DVector<f64>, slopes: &DMatrix<f64>, noise: &DMatrix<f64>) {
        let old = self.len();
        let new = mean.len();
        self.extend(mean, slopes, noise);
        *self = self.select(&(old..old + new).chain(new..old).collect::<Vec<_>>());
    }

    pub fn gap(&self, from: usize, to: usize) -> Gap {
        let block = |row, column| self.covariance.fixed_view::<2, 2>(row, column);
        Gap {
            mean: self.mean.fixed_rows::<2>(to) - self.mean.fixed_rows::<2>(from),
            covariance: block(to, to) + block(from, from) - block(to, from) - block(from, to),
        }
    }

    /// Learns that two places are one.
    pub fn tie(&mut self, from: usize, to: usize) {
        let gap = self.gap(from, to);
        let shared = self.covariance.fixed_columns::<2>(to) - self.covariance.fixed_columns::<2>(from);
        // Through a square root, so that rounding leaves the covariance symmetric.
        let Some(root) = gap.precision().cholesky().map(|factors| factors.l()) else { return };
        let whitened = shared * root;
        self.mean -= &whitened * (root.transpose() * gap.mean);
        for column in whitened.column_iter() {
            self.covariance.ger(-1.0, &column, &column, 1.0);
        }
    }
}
