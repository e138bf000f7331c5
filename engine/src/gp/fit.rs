//! Fits a Gaussian process's hyperparameters to data, by maximising the marginal likelihood (the *evidence*). It takes
//! damped Newton steps with the average information matrix, as is usual for mixed models. That needs several times
//! fewer factorisations than a quasi-Newton method, which matters on a rover that refits as it drives.

use nalgebra::{DMatrix, DVector};
use viewcast_core::{InvalidInput, Points, Progress};

use super::{
    Kernel,
    evidence::Evidence,
    kernel::{LENGTHSCALE_RANGE, VARIANCE_RANGE, check_values},
    precision,
};
use crate::{
    Engine, EngineError,
    error::{Result, report},
};

/// The furthest that the logarithm of a hyperparameter moves in one step.
const MAX_LOG_STEP: f64 = 1.5;
/// The furthest that the logarithm of a hyperparameter moves from its initial value.
const MAX_LOG_OFFSET: f64 = 25.0;
/// Damping at which a step is too short to tell from rounding.
const MAX_DAMPING: f64 = 1e8;
/// The index of the noise among the hyperparameters.
const NOISE_INDEX: usize = 1;
/// Values count as far from 0 if their mean's square is this many times their variance. The noise counts as limited by
/// rounding if it is less than this many times the smallest safe noise.
const FAR_FROM_ZERO_RATIO: f64 = 100.0;

/// The settings of the hyperparameter search in [`fit`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FitSettings {
    /// The standard deviation of a prior on the logarithm of each variance, centred on the initial kernel. The default,
    /// infinity, means no prior.
    pub variance_spread: f64,
    /// The standard deviation of the prior on the logarithm of each length scale.
    pub lengthscale_spread: f64,
    /// The number of leading inputs whose length scales keep fixed ratios, as the axes of a position should.
    pub tied_inputs: usize,
    /// The minimum noise variance. The fit also keeps the noise large enough to be numerically safe.
    pub least_noise: f64,
    /// The number of searches, of which the best is kept. They start from the length scales times 1, 1/4, 4, 1/16, 16
    /// and so on.
    pub starts: usize,
    /// The maximum number of steps in a search.
    pub max_steps: usize,
    /// A search ends when a step gains less than this.
    pub tolerance: f64,
}

impl Default for FitSettings {
    fn default() -> Self {
        Self {
            variance_spread: f64::INFINITY,
            lengthscale_spread: f64::INFINITY,
            tied_inputs: 0,
            least_noise: 0.0,
            starts: 5,
            max_steps: 200,
            tolerance: 1e-9,
        }
    }
}

impl FitSettings {
    fn validate(&self) -> Result<(), InvalidInput> {
        InvalidInput::check("variance_spread", self.variance_spread, 1e-6..=f64::INFINITY)?;
        InvalidInput::check("lengthscale_spread", self.lengthscale_spread, 1e-6..=f64::INFINITY)?;
        InvalidInput::check("least_noise", self.least_noise, 0.0..=VARIANCE_RANGE[1])?;
        InvalidInput::check("starts", self.starts as f64, 1.0..=25.0)?;
        InvalidInput::check("max_steps", self.max_steps as f64, 0.0..=1e5)?;
        InvalidInput::check("tolerance", self.tolerance, 0.0..=f64::INFINITY)
    }
}

/// The outcome of [`fit`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The best kernel that was found.
    pub kernel: Kernel,
    /// Its log marginal likelihood, without any prior.
    pub log_evidence: f64,
}

/// Finds the hyperparameters that best explain a value at each of `train`, starting from `first`.
///
/// A constant or a term's variance of 0 stays 0, and an infinite length scale stays infinite.
///
/// Values far from 0, such as pressures in pascals, need a constant so large that rounding hides their noise. In that
/// case the kernel's mean is set to the mean of the values, and the constant covers only the remainder.
pub fn fit(
    engine: &Engine,
    first: &Kernel,
    train: &Points,
    values: &[f64],
    settings: &FitSettings,
    progress: &mut dyn Progress,
) -> Result<Fit> {
    first.validate(train)?;
    check_values(values, train.len())?;
    settings.validate()?;
    super::process::check_memory(engine, train.len())?;

    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64;
    let is_far = variance > 0.0 && (mean - first.mean).powi(2) > FAR_FROM_ZERO_RATIO * variance;
    match search(engine, first, train, values, settings, progress) {
        Ok(Fit { kernel, .. }) if is_far && kernel.noise < FAR_FROM_ZERO_RATIO * precision::safe_noise(&kernel) => (),
        Err(EngineError::Input(_)) if is_far => (),
        found => return found,
    }

    let centred = Kernel { mean, constant: first.constant.min(variance), ..first.clone() };
    search(engine, &centred, train, values, settings, progress)
}

fn search(
    engine: &Engine,
    first: &Kernel,
    train: &Points,
    values: &[f64],
    settings: &FitSettings,
    progress: &mut dyn Progress,
) -> Result<Fit> {
    let values = first.subtract_mean(values);
    let problem = Problem::new(engine, first, train, &values, settings);
    let mut best: Option<Candidate> = None;
    for start in 0..settings.starts {
        let log_scale = 4f64.ln() * start.div_ceil(2) as f64 * if start % 2 == 1 { -1.0 } else { 1.0 };
        let offsets = problem.variables.iter().map(|variable| if variable.is_lengthscale { log_scale } else { 0.0 });
        let Some(mut candidate) = problem.evaluate(DVector::from_iterator(problem.variables.len(), offsets)) else {
            continue;
        };

        let mut damping = 0.3;
        for step in 0..settings.max_steps {
            report(progress, start * settings.max_steps + step, settings.starts * settings.max_steps)?;
            let Some(next) = problem.newton_step(&candidate, &mut damping) else { break };
            let gain = next.score - candidate.score;
            candidate = next;
            if gain < settings.tolerance {
                break;
            }
        }
        best = best.filter(|best| best.score >= candidate.score).or(Some(candidate));
    }

    let Evidence { posterior, log, .. } = best.ok_or_else(|| precision::too_little_noise(first))?.evidence;
    Ok(Fit { kernel: posterior.kernel, log_evidence: log })
}

/// One variable of the search: an offset to the logarithms of one or more tied hyperparameters.
struct Variable {
    /// The indices of those hyperparameters.
    members: Vec<usize>,
    is_lengthscale: bool,
    /// One over the variance of the offset's prior.
    precision: f64,
}

/// The data and the variables of one fit.
struct Problem<'a> {
    engine: &'a Engine,
    first: Kernel,
    train: &'a Points,
    values: &'a [f64],
    least_noise: f64,
    variables: Vec<Variable>,
}

/// One setting of the hyperparameters that the search has evaluated.
struct Candidate {
    offsets: DVector<f64>,
    evidence: Evidence,
    /// The log evidence plus the log prior.
    score: f64,
    is_noise_at_minimum: bool,
}

impl<'a> Problem<'a> {
    fn new(engine: &'a Engine, first: &Kernel, train: &'a Points, values: &'a [f64], settings: &FitSettings) -> Self {
        // The search works on logarithms, so it cannot start from a noise of 0.
        let noise = if first.noise > 0.0 { first.noise } else { 1e-2 * first.prior_variance() };
        let stride = 1 + first.inputs();
        let mut first = Kernel { noise, ..first.clone() };

        let mut variables: Vec<(usize, Variable)> = Vec::new();
        for (index, _) in hyperparameters(&mut first).enumerate().filter(|(_, value)| value.is_normal()) {
            let input = index.checked_sub(2).and_then(|offset| (offset % stride).checked_sub(1));
            let first_tied = index - input.filter(|&input| input < settings.tied_inputs).unwrap_or(0);
            let spread = if input.is_some() { settings.lengthscale_spread } else { settings.variance_spread };
            match variables.last_mut() {
                Some((last, variable)) if *last == first_tied => variable.members.push(index),
                _ => variables.push((
                    first_tied,
                    Variable { members: vec![index], is_lengthscale: input.is_some(), precision: spread.powi(-2) },
                )),
            }
        }

        let variables = variables.into_iter().map(|(_, variable)| variable).collect();
        Self { engine, first, train, values, least_noise: settings.least_noise, variables }
    }

    /// Clamps `offsets` to the bounds, and evaluates the hyperparameters there.
    fn evaluate(&self, mut offsets: DVector<f64>) -> Option<Candidate> {
        let mut kernel = self.first.clone();
        let mut slots: Vec<_> = hyperparameters(&mut kernel).collect();
        for (variable, offset) in self.variables.iter().zip(&mut offsets) {
            let [min, max] = if variable.is_lengthscale { LENGTHSCALE_RANGE } else { VARIANCE_RANGE };
            *offset = offset.clamp(-MAX_LOG_OFFSET, MAX_LOG_OFFSET);
            variable.members.iter().for_each(|&index| *slots[index] = (*slots[index] * offset.exp()).clamp(min, max));
        }

        let least_noise = self.least_noise.max(precision::safe_noise(&kernel));
        let is_noise_at_minimum = kernel.noise <= least_noise * (1.0 + 1e-9);
        if is_noise_at_minimum {
            let noise = self.variables.iter().position(|variable| variable.members == [NOISE_INDEX])?;
            kernel.noise = least_noise;
            offsets[noise] = (least_noise / self.first.noise).ln();
        }

        let evidence = Evidence::new(self.engine.simd.token, &kernel, self.train, self.values)?;
        let penalty: f64 = self.variables.iter().zip(&offsets).map(|(it, offset)| it.precision * offset * offset).sum();
        Some(Candidate { score: evidence.log - 0.5 * penalty, offsets, evidence, is_noise_at_minimum })
    }

    /// Takes one damped Newton step. `None` if no damping finds a better candidate.
    fn newton_step(&self, from: &Candidate, damping: &mut f64) -> Option<Candidate> {
        let derivatives = self.engine.pool.install(|| from.evidence.derivatives());
        let count = self.variables.len();
        let mut members = DMatrix::<f64>::zeros(derivatives.gradient.len(), count);
        for (column, variable) in self.variables.iter().enumerate() {
            let is_fixed = variable.members == [NOISE_INDEX]
                && from.is_noise_at_minimum
                && derivatives.gradient[NOISE_INDEX] < variable.precision * from.offsets[column];
            variable.members.iter().for_each(|&index| members[(index, column)] = if is_fixed { 0.0 } else { 1.0 });
        }

        let precisions = DVector::from_iterator(count, self.variables.iter().map(|variable| variable.precision));
        let prior_gradient =
            precisions.component_mul(&from.offsets).component_mul(&members.row_sum_tr().map(|it| it.min(1.0)));
        let gradient = members.tr_mul(&DVector::from_vec(derivatives.gradient)) - prior_gradient;
        let curvature = members.tr_mul(&derivatives.information) * &members;
        while *damping < MAX_DAMPING {
            let damped = &curvature + DMatrix::from_diagonal(&precisions.add_scalar(*damping));
            let step = damped.cholesky().map(|it| it.solve(&gradient).map(|it| it.clamp(-MAX_LOG_STEP, MAX_LOG_STEP)));
            match step.and_then(|step| self.evaluate(&from.offsets + step)).filter(|next| next.score > from.score) {
                Some(next) => {
                    *damping = (*damping / 4.0).max(1e-12);
                    return Some(next);
                }
                None => *damping = (*damping * 6.0).max(1e-3),
            }
        }
        None
    }
}

/// The kernel's hyperparameters, in the order of the evidence's gradient.
fn hyperparameters(kernel: &mut Kernel) -> impl Iterator<Item = &mut f64> {
    let terms = kernel.terms.iter_mut().flat_map(|term| [&mut term.variance].into_iter().chain(&mut term.lengthscales));
    [&mut kernel.constant, &mut kernel.noise].into_iter().chain(terms)
}
