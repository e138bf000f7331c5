//! Defines the Gaussian process's covariance function, [`Kernel`], and validates its hyperparameters.

use viewcast_core::{InvalidInput, Points, limits};

const MAX_TERMS: usize = 8;
pub(super) const VARIANCE_RANGE: [f64; 2] = [1e-30, 1e30];
pub(super) const LENGTHSCALE_RANGE: [f64; 2] = [1e-30, 1e30];

/// A covariance: a constant, plus squared exponentials, plus the noise of an observation.
///
/// With one term, k(x, x') = `constant` + `variance` exp(-½ Σ ((x - x') / `lengthscales`)²).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Kernel {
    /// The variance of an offset that all points share. It may be 0.
    pub constant: f64,
    /// The squared exponentials, of which there are one to eight.
    pub terms: Vec<Term>,
    /// The variance of an observation's own error. It may be 0.
    pub noise: f64,
    /// The prior mean. It is 0 unless the caller or a fit sets it.
    pub mean: f64,
}

/// One squared exponential of a [`Kernel`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// Its value where two points coincide. It may be 0.
    pub variance: f64,
    /// One for each input. An infinite one makes the term ignore that input.
    pub lengthscales: Vec<f64>,
}

impl Kernel {
    /// A kernel of one term.
    pub fn new(constant: f64, variance: f64, lengthscales: &[f64], noise: f64) -> Self {
        Self { constant, terms: Vec::new(), noise, mean: 0.0 }.with_term(variance, lengthscales)
    }

    /// Adds a term.
    #[must_use]
    pub fn with_term(mut self, variance: f64, lengthscales: &[f64]) -> Self {
        self.terms.push(Term { variance, lengthscales: lengthscales.into() });
        self
    }

    /// The variance at any point before anything is observed, without the noise.
    pub fn prior_variance(&self) -> f64 {
        self.constant + self.terms.iter().map(|term| term.variance).sum::<f64>()
    }

    pub(super) fn subtract_mean(&self, values: &[f64]) -> Vec<f64> {
        values.iter().map(|value| value - self.mean).collect()
    }

    pub(super) fn inputs(&self) -> usize {
        self.terms[0].lengthscales.len()
    }

    /// Checks the hyperparameters, and that they match these training points.
    pub(super) fn validate(&self, train: &Points) -> Result<(), InvalidInput> {
        InvalidInput::check("the number of training points", train.len() as f64, 0.0..=limits::OBSERVATIONS as f64)?;
        InvalidInput::check("the number of terms", self.terms.len() as f64, 1.0..=MAX_TERMS as f64)?;
        InvalidInput::check("mean", self.mean, -1e30..=1e30)?;
        check_variance("constant", self.constant)?;
        check_variance("noise", self.noise)?;
        for Term { variance, lengthscales } in &self.terms {
            check_variance("variance", *variance)?;
            if lengthscales.len() != train.dimensions() {
                let problem = format!("must be {}, one for each input, not {}", train.dimensions(), lengthscales.len());
                return Err(InvalidInput::new("the number of lengthscales", problem));
            }

            for &lengthscale in lengthscales.iter().filter(|&&lengthscale| lengthscale != f64::INFINITY) {
                InvalidInput::check("lengthscales", lengthscale, LENGTHSCALE_RANGE[0]..=LENGTHSCALE_RANGE[1])?;
            }
        }
        if self.prior_variance() + self.noise == 0.0 {
            return Err(InvalidInput::new("variance", "must be above 0 when the constant and the noise are both 0"));
        }
        Ok(())
    }

    pub(super) fn check_inputs(&self, name: &str, points: &Points) -> Result<(), InvalidInput> {
        let expected = self.inputs();
        let found = points.dimensions();
        if expected == found {
            return Ok(());
        }
        Err(InvalidInput::new(
            name,
            format!("must have {expected} inputs a point, as the training points do, not {found}"),
        ))
    }
}

fn check_variance(name: &str, value: f64) -> Result<(), InvalidInput> {
    InvalidInput::check(name, value, 0.0..=VARIANCE_RANGE[1])?;
    if value == 0.0 { Ok(()) } else { InvalidInput::check(name, value, VARIANCE_RANGE[0]..=VARIANCE_RANGE[1]) }
}

/// Checks that there is one usable value for each of `count` training points.
pub(super) fn check_values(values: &[f64], count: usize) -> Result<(), InvalidInput> {
    if values.len() != count {
        let problem = format!("must be {count}, one for each training point, not {}", values.len());
        return Err(InvalidInput::new("the number of values", problem));
    }
    for (index, &value) in values.iter().enumerate() {
        InvalidInput::check("a value", value, -1e15..=1e15).map_err(|error| error.at(index))?;
    }
    Ok(())
}
