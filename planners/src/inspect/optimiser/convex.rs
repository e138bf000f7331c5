//! The convex problem of one step, solved by reweighted least squares. Each residual joins two neighbouring states, so
//! the normal equations are banded, but for the mean leg's length in Eq. 3, which adds a part of rank two.

use std::ops::Range;

use nalgebra::{Matrix2, Vector2};

use super::banded::{BAND, Banded};

/// A state's position, yaw and pitch.
pub(super) const VARIABLES: usize = 5;
const REWEIGHTINGS: usize = 4;

/// A residual, and its slopes along the variables of a state and the next, and along the mean leg's length.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub value: f64,
    pub slopes: [f64; BAND],
    pub by_mean: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Loss {
    /// The length of the residuals, with its corner rounded over this much.
    Norm(f64),
    Square,
    /// The square of what is above zero.
    Excess,
}

struct Term {
    first_variable: usize,
    loss: Loss,
    weight: f64,
    rows: Range<usize>,
}

/// A sum of convex losses. The first and the last position do not move.
pub(super) struct Model {
    terms: Vec<Term>,
    rows: Vec<Row>,
    mean_slopes: Vec<f64>,
}

impl Row {
    pub fn new(value: f64) -> Self {
        Self { value, slopes: [0.0; BAND], by_mean: 0.0 }
    }

    /// Of a variable, from one state to the next.
    pub fn difference(value: f64, variable: usize) -> Self {
        Self::new(value).with(variable, -1.0).with(VARIABLES + variable, 1.0)
    }

    pub fn with(mut self, variable: usize, slope: f64) -> Self {
        self.slopes[variable] = slope;
        self
    }
}

impl Model {
    pub fn new(mut mean_slopes: Vec<f64>) -> Self {
        let last = mean_slopes.len() - VARIABLES;
        [0, last].into_iter().for_each(|first| mean_slopes[first..first + 3].fill(0.0));
        Self { terms: Vec::new(), rows: Vec::new(), mean_slopes }
    }

    pub fn add(&mut self, state: usize, loss: Loss, weight: f64, rows: &[Row]) {
        let own = self.rows.len()..self.rows.len() + rows.len();
        self.rows.extend(rows);
        for (is_held, first) in [(state == 0, 0), ((state + 2) * VARIABLES == self.mean_slopes.len(), VARIABLES)] {
            if is_held {
                self.rows[own.clone()].iter_mut().for_each(|row| row.slopes[first..first + 3].fill(0.0));
            }
        }
        self.terms.push(Term { first_variable: state * VARIABLES, loss, weight, rows: own });
    }

    pub fn value_at_rest(&self) -> f64 {
        self.value(&vec![0.0; self.mean_slopes.len()])
    }

    pub fn value(&self, step: &[f64]) -> f64 {
        let mean = dot(&self.mean_slopes, step);
        self.terms.iter().map(|term| self.loss(term, step, mean).0).sum()
    }

    /// A step that lowers the value, and moves no coordinate by more than `radius`, nor any angle by more than that at
    /// the end of `lever`. `damping` is the trust region's multiplier, and is raised if the step would leave it.
    pub fn step(&self, radius: f64, lever: f64, damping: &mut f64) -> Option<Vec<f64>> {
        let scale = |variable: usize| if variable % VARIABLES < 3 { 1.0 } else { lever };
        let size =
            |step: &[f64]| step.iter().enumerate().fold(0.0, |most, (at, part)| (part * scale(at)).abs().max(most));
        let mut step = vec![0.0; self.mean_slopes.len()];
        let mut value = self.value_at_rest();
        for _ in 0..REWEIGHTINGS {
            *damping = damping.clamp(1e-4, 1e6);
            let target = self.least_squares(&step, |variable| *damping / lever * scale(variable).powi(2))?;
            let excess = (size(&target) / radius).max(1.0);
            *damping *= excess;
            // A limit that the last step did not breach has no weight, so this one may overshoot it.
            for share in [1.0, 0.5, 0.25, 0.1, 0.02] {
                let trial: Vec<_> =
                    step.iter().zip(&target).map(|(from, to)| from + share * (to / excess - from)).collect();
                let own = self.value(&trial);
                if own < value {
                    step = trial;
                    value = own;
                    break;
                }
            }
        }
        Some(step)
    }

    /// A term's value after a step, and the weight of the square that has the same slope there.
    fn loss(&self, term: &Term, step: &[f64], mean: f64) -> (f64, f64) {
        let own = &step[term.first_variable..][..BAND];
        let residuals =
            self.rows[term.rows.clone()].iter().map(|row| row.value + dot(&row.slopes, own) + row.by_mean * mean);
        let floor = if matches!(term.loss, Loss::Excess) { 0.0 } else { f64::NEG_INFINITY };
        let square: f64 = residuals.map(|residual| residual.max(floor).powi(2)).sum();
        match term.loss {
            Loss::Norm(rounding) => {
                let norm = (square + rounding * rounding).sqrt();
                (term.weight * norm, term.weight / (2.0 * norm))
            }
            Loss::Excess if square == 0.0 => (0.0, 0.0),
            Loss::Square | Loss::Excess => (term.weight * square, term.weight),
        }
    }

    /// The least of the squares that stand for the losses about `step`, with a `damping` for each variable.
    pub(super) fn least_squares(&self, step: &[f64], damping: impl Fn(usize) -> f64) -> Option<Vec<f64>> {
        let slopes = &self.mean_slopes;
        let mean = dot(&self.mean_slopes, step);
        let mut matrix = Banded::diagonal((0..step.len()).map(damping));
        let mut right = vec![0.0; step.len()];
        let mut border = vec![0.0; step.len()];
        let mut corner = 0.0;
        let mut mean_right = 0.0;
        for term in &self.terms {
            let weight = self.loss(term, step, mean).1;
            let first = term.first_variable;
            for row in self.rows[term.rows.clone()].iter().filter(|_| weight > 0.0) {
                matrix.add_square(first, &row.slopes, weight);
                for (at, slope) in (first..).zip(row.slopes) {
                    right[at] -= weight * row.value * slope;
                    border[at] += weight * row.by_mean * slope;
                }
                corner += weight * row.by_mean * row.by_mean;
                mean_right -= weight * row.value * row.by_mean;
            }
        }
        right.iter_mut().zip(slopes).for_each(|(right, slope)| *right += mean_right * slope);
        // (B + u g' + g u' + c g g') x = r is B x = r - u a - g (b + c a), with a = g'x and b = u'x.
        let factor = matrix.factored()?;
        let [free, by_border, by_slopes] = [&right, &border, slopes].map(|side| factor.solve(side));
        let [along_slopes, along_border] =
            [slopes, &border].map(|side| [&free, &by_border, &by_slopes].map(|it| dot(side, it)));
        let system = Matrix2::new(
            1.0 + along_slopes[1] + corner * along_slopes[2],
            along_slopes[2],
            along_border[1] + corner * along_border[2],
            1.0 + along_border[2],
        );
        let [a, b] = (system.try_inverse()? * Vector2::new(along_slopes[0], along_border[0])).into();
        Some((0..step.len()).map(|at| free[at] - by_border[at] * a - by_slopes[at] * (b + corner * a)).collect())
    }
}

#[inline]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
