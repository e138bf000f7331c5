//! A projected L-BFGS minimiser that refines one trajectory's controls for the ergodic optimiser. It asks for one cost
//! evaluation at a time, so that several descents can share each batch sent to the engine.

use std::collections::VecDeque;

use nalgebra::DVector;

const HISTORY_LENGTH: usize = 8;
/// The largest change in any control on a step with no history, and on any step.
const INITIAL_CHANGE: f64 = 0.1;
const MAX_CHANGE: f64 = 1.0;
/// A step that does not lower the cost is shortened by this factor.
const BACKTRACK_FACTOR: f64 = 0.25;
/// After this many backtracks the history is dropped, and after more than twice as many the descent ends.
const MAX_BACKTRACKS: u32 = 4;

pub(super) struct Descent {
    /// The controls to evaluate next. The caller may first project them onto their bounds.
    pub trial: Vec<f64>,
    /// The best controls so far, with their cost and its gradient.
    pub best: Vec<f64>,
    pub cost: f64,
    gradient: DVector<f64>,
    /// A mask with 1 for each control that can move, and 0 for each that is at an active bound.
    free: DVector<f64>,
    /// The latest comes first.
    history: VecDeque<Update>,
    step: DVector<f64>,
    backtracks: u32,
}

/// An accepted step, and the change in the gradient that it made.
struct Update {
    step: DVector<f64>,
    gradient_change: DVector<f64>,
}

impl Update {
    fn curvature(&self) -> f64 {
        self.step.dot(&self.gradient_change)
    }
}

impl Descent {
    pub fn new(start: Vec<f64>) -> Self {
        let zeros = DVector::zeros(start.len());
        Self {
            best: start.clone(),
            trial: start,
            cost: f64::INFINITY,
            gradient: zeros.clone(),
            free: zeros.clone(),
            history: VecDeque::new(),
            step: zeros,
            backtracks: 0,
        }
    }

    pub fn is_done(&self) -> bool {
        self.backtracks > 2 * MAX_BACKTRACKS
    }

    /// Takes the trial's cost and gradient, and chooses the next trial. `active_bounds` is called with the controls and
    /// the gradient, and returns which controls are at an active bound.
    pub fn update(&mut self, cost: f64, gradient: Vec<f64>, active_bounds: impl Fn(&[f64], &[f64]) -> Vec<bool>) {
        if cost < self.cost {
            let is_held = active_bounds(&self.trial, &gradient);
            self.free = DVector::from_vec(is_held.into_iter().map(|is_held| f64::from(!is_held)).collect());
            self.accept(cost, DVector::from_vec(gradient));
        } else {
            self.backtrack();
        }
        self.trial = self.best.iter().zip(&self.step).map(|(control, change)| control + change).collect();
    }

    fn accept(&mut self, cost: f64, gradient: DVector<f64>) {
        let update = Update {
            step: DVector::from_column_slice(&self.trial) - DVector::from_column_slice(&self.best),
            gradient_change: (&gradient - &self.gradient).component_mul(&self.free),
        };
        if update.curvature() > 1e-6 * update.step.norm() * update.gradient_change.norm() {
            self.history.truncate(HISTORY_LENGTH - 1);
            self.history.push_front(update);
        }

        self.best.clone_from(&self.trial);
        self.cost = cost;
        self.gradient = gradient;
        self.backtracks = 0;
        self.step = self.next_step();
    }

    fn backtrack(&mut self) {
        self.step *= BACKTRACK_FACTOR;
        self.backtracks += 1;
        if self.backtracks == MAX_BACKTRACKS && !self.history.is_empty() {
            self.history.clear();
            self.step = self.next_step();
        }
    }

    /// The two-loop recursion of L-BFGS, over the free controls.
    fn next_step(&self) -> DVector<f64> {
        let mut step = -self.gradient.component_mul(&self.free);
        let mut alphas = Vec::new();
        for update in &self.history {
            let alpha = update.step.dot(&step) / update.curvature();
            step.axpy(-alpha, &update.gradient_change, 1.0);
            alphas.push(alpha);
        }

        step *= match self.history.front() {
            Some(latest) => latest.curvature() / latest.gradient_change.dot(&latest.gradient_change),
            None => INITIAL_CHANGE / step.amax(),
        };
        for (update, alpha) in self.history.iter().zip(alphas).rev() {
            let beta = update.gradient_change.dot(&step) / update.curvature();
            step.axpy(alpha - beta, &update.step, 1.0);
        }

        step.component_mul_assign(&self.free);
        let scale = (MAX_CHANGE / step.amax()).min(1.0);
        // A gradient of zero gives no direction, and the division above has then left NaN.
        step.map(|change| if change.is_finite() { scale * change } else { 0.0 })
    }
}
