//! A joint normal distribution with the operations of a Kalman filter: predict, augment, marginalise and update. It
//! holds the state of the rock catalogue's filter, which is the rover's pose and the 2D positions of rocks.

use nalgebra::{DMatrix, DVector, Matrix2, Vector2};

/// A point is identified by the index of the first of its two variables.
#[derive(Clone, Debug)]
pub(super) struct Gaussian {
    pub mean: DVector<f64>,
    pub covariance: DMatrix<f64>,
}

/// The distribution of the vector from one point to another.
pub(super) struct Difference {
    pub mean: Vector2<f64>,
    covariance: Matrix2<f64>,
}

impl Difference {
    /// The square of its mean's length, in standard deviations.
    pub fn mahalanobis_squared(&self) -> f64 {
        self.mean.dot(&(self.precision() * self.mean))
    }

    /// The logarithm of its density at zero, per square metre.
    pub fn log_density(&self) -> f64 {
        -0.5 * (self.mahalanobis_squared() + self.covariance.determinant().ln()) - std::f64::consts::TAU.ln()
    }

    fn precision(&self) -> Matrix2<f64> {
        self.covariance.try_inverse().unwrap_or_default()
    }
}

impl Gaussian {
    /// Makes variables that are known to be zero.
    pub fn zeros(count: usize) -> Self {
        Self { mean: DVector::zeros(count), covariance: DMatrix::zeros(count, count) }
    }

    pub fn len(&self) -> usize {
        self.mean.len()
    }

    pub fn point(&self, variable: usize) -> [f64; 2] {
        [self.mean[variable], self.mean[variable + 1]]
    }

    /// The distribution of some of the variables.
    pub fn marginal(&self, variables: &[usize]) -> Self {
        let count = variables.len();
        Self {
            mean: self.mean.select_rows(variables),
            covariance: DMatrix::from_fn(count, count, |row, column| {
                self.covariance[(variables[row], variables[column])]
            }),
        }
    }

    /// Appends variables that depend on the first ones through `jacobian`, and have `noise` of their own.
    pub fn augment(&mut self, mean: &DVector<f64>, jacobian: &DMatrix<f64>, noise: &DMatrix<f64>) {
        let old = self.len();
        let new = mean.len();
        let cross_covariance = jacobian * self.covariance.rows(0, jacobian.ncols());
        let new_covariance = cross_covariance.columns(0, jacobian.ncols()) * jacobian.transpose() + noise;

        self.mean.extend(mean.iter().copied());
        self.covariance.resize_mut(old + new, old + new, 0.0);
        self.covariance.view_mut((old, 0), (new, old)).copy_from(&cross_covariance);
        self.covariance.view_mut((0, old), (old, new)).copy_from(&cross_covariance.transpose());
        self.covariance.view_mut((old, old), (new, new)).copy_from(&new_covariance);
    }

    /// Replaces the first variables with new ones that depend on them through `jacobian`, with added `noise`.
    pub fn predict(&mut self, mean: &DVector<f64>, jacobian: &DMatrix<f64>, noise: &DMatrix<f64>) {
        let old = self.len();
        let new = mean.len();
        self.augment(mean, jacobian, noise);
        *self = self.marginal(&(old..old + new).chain(new..old).collect::<Vec<_>>());
    }

    pub fn difference(&self, from: usize, to: usize) -> Difference {
        let block = |row, column| self.covariance.fixed_view::<2, 2>(row, column);
        Difference {
            mean: self.mean.fixed_rows::<2>(to) - self.mean.fixed_rows::<2>(from),
            covariance: block(to, to) + block(from, from) - block(to, from) - block(from, to),
        }
    }

    /// The Kalman update for the exact measurement that two points are the same.
    pub fn merge(&mut self, from: usize, to: usize) {
        let difference = self.difference(from, to);
        let cross_covariance = self.covariance.fixed_columns::<2>(to) - self.covariance.fixed_columns::<2>(from);

        // The update uses a square root, so that rounding leaves the covariance symmetric.
        let Some(root) = difference.precision().cholesky().map(|factors| factors.l()) else { return };
        let whitened = cross_covariance * root;
        self.mean -= &whitened * (root.transpose() * difference.mean);
        for column in whitened.column_iter() {
            self.covariance.ger(-1.0, &column, &column, 1.0);
        }
    }
}
