//! Solves the convex subproblem of one iteration of the inspection planner's path optimiser, by iteratively reweighted
//! least squares. The variables are the vehicle's poses ("states") along the path.
//!
//! Each residual joins two neighbouring states, so the normal equations are banded. The exception is the mean segment
//! length in the alignment cost (Xanthidis et al., Eq. 3), which adds a term of rank two.

use std::ops::Range;

use nalgebra::{Matrix2, Vector2};

use super::banded::{BAND, Banded};

/// The number of variables in a state: its position, yaw and pitch.
pub(super) const VARIABLES: usize = 5;
const REWEIGHTINGS: usize = 4;

/// A linearised residual.
#[derive(Clone, Copy)]
pub(super) struct Residual {
    pub value: f64,
    /// Its derivatives with respect to the variables of a state and of the next state.
    pub gradient: [f64; BAND],
    /// Its derivative with respect to the mean segment length.
    pub by_mean_length: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Loss {
    /// The Euclidean norm of the residuals, smoothed near zero over this width.
    Norm(f64),
    Square,
    /// The square of whatever is above zero, as a penalty for breaching a limit.
    SquaredHinge,
}

struct Term {
    first_variable: usize,
    loss: Loss,
    weight: f64,
    rows: Range<usize>,
}

/// A sum of convex losses, as a function of a step in the variables. The first and the last position are fixed.
pub(super) struct Model {
    terms: Vec<Term>,
    rows: Vec<Residual>,
    /// The gradient of the mean segment length.
    mean_length_gradient: Vec<f64>,
}

impl Residual {
    pub fn new(value: f64) -> Self {
        Self { value, gradient: [0.0; BAND], by_mean_length: 0.0 }
    }

    /// The change in a variable from one state to the next.
    pub fn difference(value: f64, variable: usize) -> Self {
        Self::new(value).with(variable, -1.0).with(VARIABLES + variable, 1.0)
    }

    /// Sets the derivative with respect to one variable.
    pub fn with(mut self, variable: usize, derivative: f64) -> Self {
        self.gradient[variable] = derivative;
        self
    }
}

impl Model {
    pub fn new(mut mean_length_gradient: Vec<f64>) -> Self {
        let last = mean_length_gradient.len() - VARIABLES;
        mean_length_gradient[..3].fill(0.0);
        mean_length_gradient[last..last + 3].fill(0.0);
        Self { terms: Vec::new(), rows: Vec::new(), mean_length_gradient }
    }

    /// Adds a loss over residuals that depend on `state` and the state after it.
    pub fn add(&mut self, state: usize, loss: Loss, weight: f64, rows: &[Residual]) {
        let added = self.rows.len()..self.rows.len() + rows.len();
        self.rows.extend(rows);

        let is_first = state == 0;
        let is_last = (state + 2) * VARIABLES == self.mean_length_gradient.len();
        for row in &mut self.rows[added.clone()] {
            if is_first {
                row.gradient[..3].fill(0.0);
            }
            if is_last {
                row.gradient[VARIABLES..VARIABLES + 3].fill(0.0);
            }
        }
        self.terms.push(Term { first_variable: state * VARIABLES, loss, weight, rows: added });
    }

    pub fn initial_value(&self) -> f64 {
        self.value(&vec![0.0; self.mean_length_gradient.len()])
    }

    pub fn value(&self, step: &[f64]) -> f64 {
        let mean = dot(&self.mean_length_gradient, step);
        self.terms.iter().map(|term| self.loss(term, step, mean).0).sum()
    }

    /// A step that lowers the value, within a trust region. It moves no coordinate by more than `radius`, and no angle
    /// by more than `radius / lever`. `damping` is the region's multiplier, and is raised if the step would leave it.
    pub fn step(&self, radius: f64, lever: f64, damping: &mut f64) -> Option<Vec<f64>> {
        let scale = |variable: usize| if variable % VARIABLES < 3 { 1.0 } else { lever };
        let max_norm = |step: &[f64]| {
            step.iter().enumerate().fold(0.0, |max, (variable, change)| (change * scale(variable)).abs().max(max))
        };

        let mut step = vec![0.0; self.mean_length_gradient.len()];
        let mut value = self.initial_value();
        for _ in 0..REWEIGHTINGS {
            *damping = damping.clamp(1e-4, 1e6);
            let target = self.least_squares(&step, |variable| *damping / lever * scale(variable).powi(2))?;
            let overshoot = (max_norm(&target) / radius).max(1.0);
            *damping *= overshoot;

            // A limit that the last step did not breach has no weight, so this step may cross it. Hence the line
            // search.
            for fraction in [1.0, 0.5, 0.25, 0.1, 0.02] {
                let trial: Vec<_> =
                    step.iter().zip(&target).map(|(from, to)| from + fraction * (to / overshoot - from)).collect();
                let trial_value = self.value(&trial);
                if trial_value < value {
                    step = trial;
                    value = trial_value;
                    break;
                }
            }
        }
        Some(step)
    }

    /// A term's value after a step, and the weight of the squared loss that has the same gradient there. `mean` is the
    /// step's change in the mean segment length.
    fn loss(&self, term: &Term, step: &[f64], mean: f64) -> (f64, f64) {
        let local_step = &step[term.first_variable..][..BAND];
        let rows = self.rows[term.rows.clone()].iter();
        let values = rows.map(|row| row.value + dot(&row.gradient, local_step) + row.by_mean_length * mean);
        let floor = if matches!(term.loss, Loss::SquaredHinge) { 0.0 } else { f64::NEG_INFINITY };
        let square: f64 = values.map(|value| value.max(floor).powi(2)).sum();

        match term.loss {
            Loss::Norm(rounding) => {
                let norm = (square + rounding * rounding).sqrt();
                (term.weight * norm, term.weight / (2.0 * norm))
            }
            Loss::SquaredHinge if square == 0.0 => (0.0, 0.0),
            Loss::Square | Loss::SquaredHinge => (term.weight * square, term.weight),
        }
    }

    /// Minimises the weighted squares that approximate the losses around `step`, with a `damping` for each variable.
    pub(super) fn least_squares(&self, step: &[f64], damping: impl Fn(usize) -> f64) -> Option<Vec<f64>> {
        // The normal equations are (B + u g' + g u' + c g g') x = r, where B is banded and g is the gradient of the
        // mean segment length.
        let g = &self.mean_length_gradient;
        let mut banded = Banded::diagonal((0..step.len()).map(damping));
        let mut u = vec![0.0; step.len()];
        let mut c = 0.0;
        let mut r = vec![0.0; step.len()];
        let mut r_along_g = 0.0;

        let mean = dot(g, step);
        for term in &self.terms {
            let weight = self.loss(term, step, mean).1;
            let first = term.first_variable;
            for row in self.rows[term.rows.clone()].iter().filter(|_| weight > 0.0) {
                banded.add_outer_product(first, &row.gradient, weight);
                for (variable, derivative) in (first..).zip(row.gradient) {
                    r[variable] -= weight * row.value * derivative;
                    u[variable] += weight * row.by_mean_length * derivative;
                }
                c += weight * row.by_mean_length * row.by_mean_length;
                r_along_g -= weight * row.value * row.by_mean_length;
            }
        }
        for (entry, derivative) in r.iter_mut().zip(g) {
            *entry += r_along_g * derivative;
        }

        // These equations are equivalent to B x = r - u a - g (b + c a), with a = g'x and b = u'x. So three banded
        // solves leave a 2 x 2 system for a and b.
        let cholesky = banded.cholesky()?;
        let solved_r = cholesky.solve(&r);
        let solved_u = cholesky.solve(&u);
        let solved_g = cholesky.solve(g);
        let gg = dot(g, &solved_g);
        let ug = dot(&u, &solved_g);
        let system = Matrix2::new(1.0 + dot(g, &solved_u) + c * gg, gg, dot(&u, &solved_u) + c * ug, 1.0 + ug);
        let [a, b] = (system.try_inverse()? * Vector2::new(dot(g, &solved_r), dot(&u, &solved_r))).into();

        Some(
            (0..step.len())
                .map(|index| solved_r[index] - solved_u[index] * a - solved_g[index] * (b + c * a))
                .collect(),
        )
    }
}

/// Sums from left to right. nalgebra sums long vectors in another order, which would change the last bits of a path.
#[inline]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
