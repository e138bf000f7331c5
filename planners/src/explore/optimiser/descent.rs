//! Projected L-BFGS that asks for one point at a time, so that several descents can share each batch.

use std::collections::VecDeque;

use nalgebra::DVector;

const MEMORY: usize = 8;
/// The largest change in any control: with no memory, and ever.
const FIRST_CHANGE: f64 = 0.1;
const LARGEST_CHANGE: f64 = 1.0;
/// What is left of a move that did not help, and how many such make it forget, or give up.
const RETREAT: f64 = 0.25;
const MAX_RETREATS: u32 = 4;

pub(super) struct Descent {
    /// The controls to score next. The caller may first move them to keep their bounds.
    pub trial: Vec<f64>,
    pub best: Vec<f64>,
    pub cost: f64,
    slopes: DVector<f64>,
    /// 1 for each control that can move, and 0 for the rest.
    free: DVector<f64>,
    /// Earlier moves, and the changes in the slopes that they made.
    memory: VecDeque<[DVector<f64>; 2]>,
    way: DVector<f64>,
    retreats: u32,
}

impl From<Vec<f64>> for Descent {
    fn from(trial: Vec<f64>) -> Self {
        let [slopes, free, way] = [(); 3].map(|()| DVector::zeros(trial.len()));
        Self {
            best: trial.clone(),
            trial,
            cost: f64::INFINITY,
            slopes,
            free,
            memory: VecDeque::new(),
            way,
            retreats: 0,
        }
    }
}

impl Descent {
    pub fn is_done(&self) -> bool {
        self.retreats > 2 * MAX_RETREATS
    }

    /// Takes the trial's cost and slopes, and chooses the next.
    pub fn learn(&mut self, cost: f64, slopes: Vec<f64>, pinned: impl Fn(&[f64], &[f64]) -> Vec<bool>) {
        if cost < self.cost {
            self.free = DVector::from_vec(pinned(&self.trial, &slopes).into_iter().map(|it| f64::from(!it)).collect());
            let slopes = DVector::from_vec(slopes);
            let moved = DVector::from_column_slice(&self.trial) - DVector::from_column_slice(&self.best);
            let change = (&slopes - &self.slopes).component_mul(&self.free);
            if moved.dot(&change) > 1e-6 * moved.norm() * change.norm() {
                self.memory.truncate(MEMORY - 1);
                self.memory.push_front([moved, change]);
            }
            self.best.clone_from(&self.trial);
            self.cost = cost;
            self.slopes = slopes;
            self.retreats = 0;
            self.way = self.downhill();
        } else {
            self.way = RETREAT * &self.way;
            self.retreats = self.retreats + 1;
            if self.retreats == MAX_RETREATS && !self.memory.is_empty() {
                self.memory.clear();
                self.way = self.downhill();
            }
        }
        self.trial = self.best.iter().zip(&self.way).map(|(control, change)| control + change).collect();
    }

    fn downhill(&self) -> DVector<f64> {
        let mut way = -self.slopes.component_mul(&self.free);
        let mut shares = Vec::new();
        for [moved, change] in &self.memory {
            shares.push(moved.dot(&way) / moved.dot(change));
            way.axpy(-shares[shares.len() - 1], change, 1.0);
        }
        way *= self
            .memory
            .front()
            .map_or(FIRST_CHANGE / way.amax(), |[moved, change]| moved.dot(change) / change.dot(change));
        for ([moved, change], share) in self.memory.iter().zip(shares).rev() {
            way.axpy(share - change.dot(&way) / moved.dot(change), moved, 1.0);
        }
        way.component_mul_assign(&self.free);
        let limit = (LARGEST_CHANGE / way.amax()).min(1.0);
        // With no slope at all there is no way, and the division has left NaN.
        way.map(|change| if change.is_finite() { limit * change } else { 0.0 })
    }
}
