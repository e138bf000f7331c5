//! Maximises the evidence by damped Newton steps on the average information, as mixed models are fitted. That takes
//! several times fewer factorings than a quasi-Newton method, which matters on a rover that refits as it drives.

use nalgebra::{DMatrix, DVector};
use viewcast_core::{InvalidInput, Points, Progress};

use super::{
    Kernel,
    evidence::Weighed,
    kernel::{LENGTHSCALES, VARIANCES, check_values},
    precision,
};
use crate::{
    Engine, EngineError,
    error::{Result, report},
};

/// In logarithms: the furthest that a hyperparameter moves in one step, and in all.
const LONGEST_STEP: f64 = 1.5;
const RANGE: f64 = 25.0;
/// Damping at which a step is too short to tell from rounding.
const MAX_DAMPING: f64 = 1e8;
const NOISE: usize = 1;
/// Values are far from 0 if their mean's square is this many times their variance, and a noise is held up by rounding
/// if it is within as many times the least.
const FAR: f64 = 100.0;

/// How [`fit`] searches.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FitSettings {
    /// The standard deviation of a prior on the logarithm of each variance, about the first kernel's. The default,
    /// infinity, leaves the evidence alone to decide.
    pub variance_spread: f64,
    /// The same for each length scale.
    pub lengthscale_spread: f64,
    /// This many of the first inputs keep the ratios of their length scales, as the axes of a position should.
    pub tied_inputs: usize,
    /// The noise stays above this, and above what rounding needs.
    pub least_noise: f64,
    /// Climbs, of which the best is kept. They start from the length scales times 1, 1/4, 4, 1/16, 16 and so on.
    pub starts: usize,
    /// The most steps in a climb.
    pub max_steps: usize,
    /// A climb ends when a step gains less than this.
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
        InvalidInput::check("least_noise", self.least_noise, 0.0..=VARIANCES[1])?;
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
/// Values far from 0, such as pressures in pascals, need a constant so large that rounding hides their noise. Their own
/// mean then becomes the kernel's, and the constant covers only what is left.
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
    super::process::admit(engine, train.len())?;

    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64;
    let is_far = variance > 0.0 && (mean - first.mean).powi(2) > FAR * variance;
    match search(engine, first, train, values, settings, progress) {
        Ok(Fit { kernel, .. }) if is_far && kernel.noise < FAR * precision::safe_noise(&kernel) => (),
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
    let values = first.less_mean(values);
    let problem = Problem::new(engine, first, train, &values, settings);
    let mut best: Option<Place> = None;
    for start in 0..settings.starts {
        let stretch = 4f64.ln() * start.div_ceil(2) as f64 * if start % 2 == 1 { -1.0 } else { 1.0 };
        let shifts = problem.freedoms.iter().map(|freedom| if freedom.is_lengthscale { stretch } else { 0.0 });
        let Some(mut place) = problem.visit(DVector::from_iterator(problem.freedoms.len(), shifts)) else { continue };
        let mut damping = 0.3;
        for step in 0..settings.max_steps {
            report(progress, start * settings.max_steps + step, settings.starts * settings.max_steps)?;
            let Some(next) = problem.climb(&place, &mut damping) else { break };
            let gain = next.score - std::mem::replace(&mut place, next).score;
            if gain < settings.tolerance {
                break;
            }
        }
        best = best.filter(|best| best.score >= place.score).or(Some(place));
    }
    let Weighed { posterior, log, .. } = best.ok_or_else(|| precision::too_little_noise(first))?.weighed;
    Ok(Fit { kernel: posterior.kernel, log_evidence: log })
}

/// A logarithm that the search can shift, and the hyperparameters that move with it.
struct Freedom {
    members: Vec<usize>,
    is_lengthscale: bool,
    /// Of the prior.
    precision: f64,
}

struct Problem<'a> {
    engine: &'a Engine,
    first: Kernel,
    train: &'a Points,
    values: &'a [f64],
    least_noise: f64,
    freedoms: Vec<Freedom>,
}

struct Place {
    shifts: DVector<f64>,
    weighed: Weighed,
    /// The evidence with the prior.
    score: f64,
    is_noise_least: bool,
}

impl<'a> Problem<'a> {
    fn new(engine: &'a Engine, first: &Kernel, train: &'a Points, values: &'a [f64], settings: &FitSettings) -> Self {
        // A logarithm needs somewhere to start.
        let noise = if first.noise > 0.0 { first.noise } else { 1e-2 * first.prior_variance() };
        let stride = 1 + first.inputs();
        let mut first = Kernel { noise, ..first.clone() };
        let mut freedoms: Vec<(usize, Freedom)> = Vec::new();
        for (index, _) in hyperparameters(&mut first).enumerate().filter(|(_, value)| value.is_normal()) {
            let input = index.checked_sub(2).and_then(|place| (place % stride).checked_sub(1));
            let leader = index - input.filter(|&input| input < settings.tied_inputs).unwrap_or(0);
            let spread = if input.is_some() { settings.lengthscale_spread } else { settings.variance_spread };
            match freedoms.last_mut() {
                Some((last, freedom)) if *last == leader => freedom.members.push(index),
                _ => freedoms.push((
                    leader,
                    Freedom { members: vec![index], is_lengthscale: input.is_some(), precision: spread.powi(-2) },
                )),
            }
        }
        let freedoms = freedoms.into_iter().map(|(_, freedom)| freedom).collect();
        Self { engine, first, train, values, least_noise: settings.least_noise, freedoms }
    }

    /// The nearest place to `shifts` that is within bounds.
    fn visit(&self, mut shifts: DVector<f64>) -> Option<Place> {
        let mut kernel = self.first.clone();
        let mut slots: Vec<_> = hyperparameters(&mut kernel).collect();
        for (freedom, shift) in self.freedoms.iter().zip(&mut shifts) {
            let [least, most] = if freedom.is_lengthscale { LENGTHSCALES } else { VARIANCES };
            *shift = shift.clamp(-RANGE, RANGE);
            freedom.members.iter().for_each(|&index| *slots[index] = (*slots[index] * shift.exp()).clamp(least, most));
        }
        let least_noise = self.least_noise.max(precision::safe_noise(&kernel));
        let is_noise_least = kernel.noise <= least_noise * (1.0 + 1e-9);
        if is_noise_least {
            let noise = self.freedoms.iter().position(|freedom| freedom.members == [NOISE])?;
            kernel.noise = least_noise;
            shifts[noise] = (least_noise / self.first.noise).ln();
        }
        let weighed = Weighed::new(self.engine.simd.token, &kernel, self.train, self.values)?;
        let penalty: f64 = self.freedoms.iter().zip(&shifts).map(|(it, shift)| it.precision * shift * shift).sum();
        Some(Place { score: weighed.log - 0.5 * penalty, shifts, weighed, is_noise_least })
    }

    /// A better place, if a step finds one.
    fn climb(&self, from: &Place, damping: &mut f64) -> Option<Place> {
        let slopes = self.engine.pool.install(|| from.weighed.slopes());
        let count = self.freedoms.len();
        let mut members = DMatrix::<f64>::zeros(slopes.gradient.len(), count);
        for (column, freedom) in self.freedoms.iter().enumerate() {
            let is_held = freedom.members == [NOISE]
                && from.is_noise_least
                && slopes.gradient[NOISE] < freedom.precision * from.shifts[column];
            freedom.members.iter().for_each(|&index| members[(index, column)] = if is_held { 0.0 } else { 1.0 });
        }
        let precisions = DVector::from_iterator(count, self.freedoms.iter().map(|freedom| freedom.precision));
        let pull = precisions.component_mul(&from.shifts).component_mul(&members.row_sum_tr().map(|it| it.min(1.0)));
        let gradient = members.tr_mul(&DVector::from_vec(slopes.gradient)) - pull;
        let curvature = members.tr_mul(&slopes.information) * &members;
        while *damping < MAX_DAMPING {
            let damped = &curvature + DMatrix::from_diagonal(&precisions.add_scalar(*damping));
            let step = damped.cholesky().map(|it| it.solve(&gradient).map(|it| it.clamp(-LONGEST_STEP, LONGEST_STEP)));
            match step.and_then(|step| self.visit(&from.shifts + step)).filter(|next| next.score > from.score) {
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

/// In the order of the evidence's gradient.
fn hyperparameters(kernel: &mut Kernel) -> impl Iterator<Item = &mut f64> {
    let terms = kernel.terms.iter_mut().flat_map(|term| [&mut term.variance].into_iter().chain(&mut term.lengthscales));
    [&mut kernel.constant, &mut kernel.noise].into_iter().chain(terms)
}
