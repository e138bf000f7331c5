//! From controls to points, and from the points' slopes back to the controls'.
//!
//! An integrator's controls are its changes as shares of their bounds. A unicycle's are its step's share and its
//! heading: with turns instead, an early one would swing the whole path, and descent would crawl.

use viewcast_core::{InvalidInput, Points, limits, shorter_way};

use super::{Motion, OptimiserSettings, Start};

/// A control this near its bound is on it.
const TOUCHING: f64 = 1e-9;

pub(super) struct Model {
    pub bounds: Vec<[f64; 2]>,
    pub start: State,
    motion: Motion,
    /// Of one step.
    effort: [f64; 2],
    volume: f64,
}

#[derive(Clone, Copy)]
pub(super) struct State {
    pub point: [f64; 3],
    heading: Option<f64>,
}

impl Model {
    pub fn new(bounds: &[[f64; 2]], start: &Start, settings: &OptimiserSettings) -> Result<Self, InvalidInput> {
        let axes = bounds.len();
        let mut point = [0.0; 3];
        if matches!(settings.motion, Motion::Unicycle { .. }) && axes != 2 {
            return Err(InvalidInput::new(
                "motion",
                format!("must be an integrator, since the density has {axes} axes"),
            ));
        }
        let is_inside = start.point.iter().zip(bounds).all(|(at, &[low, high])| (low..=high).contains(at));
        if start.point.len() != axes || !is_inside {
            return Err(InvalidInput::new("start", format!("is {:?}, outside the domain {bounds:?}", start.point)));
        }
        if start.guess.as_ref().is_some_and(|guess| guess.dimensions() != axes) {
            return Err(InvalidInput::new("the guess", format!("must have {axes} coordinates in each point")));
        }
        InvalidInput::check("heading", start.heading.unwrap_or(0.0), -limits::COORDINATE..=limits::COORDINATE)?;
        point[..axes].copy_from_slice(&start.point);
        Ok(Self {
            bounds: bounds.into(),
            start: State { point, heading: start.heading.map(shorter_way) },
            motion: settings.motion,
            effort: settings.effort.map(|weight| weight / settings.steps as f64),
            volume: bounds.iter().map(|[low, high]| high - low).product(),
        })
    }

    /// The same model, from where some controls end.
    pub fn after(&self, controls: &mut [f64]) -> Self {
        let mut start = self.start;
        controls.chunks_mut(self.bounds.len()).for_each(|control| self.advance(&mut start, control));
        Self { start, bounds: self.bounds.clone(), ..*self }
    }

    /// The control that goes straight for `goal`, at up to `pace` of the greatest step. It tells whether it gets there.
    pub fn towards(&self, state: &State, goal: &[f64], pace: f64, control: &mut [f64]) -> bool {
        let gap = |axis: usize| goal[axis] - state.point[axis];
        match self.motion {
            Motion::Unicycle { step: [least, greatest], .. } => {
                let distance = gap(0).hypot(gap(1));
                let heading = state.heading.unwrap_or(0.0);
                control[0] = (distance / greatest).min(pace);
                control[1] = heading + shorter_way(gap(1).atan2(gap(0)) - heading);
                distance <= least.max(pace * greatest)
            }
            Motion::Integrator { step } => {
                let steps = (0..goal.len()).map(|axis| (gap(axis) / step[axis]).abs() / pace).fold(1.0, f64::max);
                control.iter_mut().enumerate().for_each(|(axis, share)| *share = gap(axis) / step[axis] / steps);
                steps == 1.0
            }
        }
    }

    /// Takes a step, and changes its control to one that keeps every bound.
    pub fn advance(&self, state: &mut State, control: &mut [f64]) {
        let from = state.point;
        let inside = |axis: usize, change: f64| (from[axis] + change).clamp(self.bounds[axis][0], self.bounds[axis][1]);
        match self.motion {
            Motion::Integrator { step } => {
                for (axis, share) in control.iter_mut().enumerate() {
                    state.point[axis] = inside(axis, step[axis] * share.clamp(-1.0, 1.0));
                    *share = (state.point[axis] - from[axis]) / step[axis];
                }
            }
            Motion::Unicycle { step: [least, greatest], turn } => {
                let allowed =
                    |heading: f64| state.heading.map_or(heading, |last| heading.clamp(last - turn, last + turn));
                let mut length = (control[0] * greatest).clamp(least, greatest);
                let mut heading = allowed(control[1]);
                let way = |heading: f64| [heading.cos(), heading.sin()];
                let mut changes = way(heading).map(|part| length * part);
                if (0..2).any(|axis| inside(axis, changes[axis]) != from[axis] + changes[axis]) {
                    // It slides along the edge as far as it can turn, and stops short where it cannot.
                    let [east, north] = [0, 1].map(|axis| inside(axis, changes[axis]) - from[axis]);
                    heading = allowed(heading + shorter_way(north.atan2(east) - heading));
                    let way = way(heading);
                    let room = |axis: usize| match way[axis].abs() > TOUCHING {
                        true => (self.bounds[axis][usize::from(way[axis] > 0.0)] - from[axis]) / way[axis],
                        false => f64::INFINITY,
                    };
                    length = east.hypot(north).max(least).min(room(0)).min(room(1));
                    changes = way.map(|part| length * part);
                }
                *state = State { point: [inside(0, changes[0]), inside(1, changes[1]), 0.0], heading: Some(heading) };
                control[0] = length / greatest;
                control[1] = heading;
            }
        }
    }

    /// The points of several trajectories, whose controls are made to keep every bound.
    pub fn roll_out<'a>(&self, each: impl Iterator<Item = &'a mut Vec<f64>>) -> Result<Points, InvalidInput> {
        let axes = self.bounds.len();
        let mut points = Vec::new();
        for controls in each {
            let mut state = self.start;
            for control in controls.chunks_mut(axes) {
                self.advance(&mut state, control);
                points.extend(&state.point[..axes]);
            }
        }
        Points::new(axes, points)
    }

    pub fn cost(&self, controls: &[f64], metric: f64) -> f64 {
        let [per_step, per_turn] = self.effort;
        let effort: f64 = match self.motion {
            Motion::Integrator { .. } => controls.iter().map(|share| per_step * share * share).sum(),
            Motion::Unicycle { turn, .. } => (0..controls.len() / 2)
                .map(|step| {
                    per_step * controls[2 * step].powi(2) + per_turn * (self.turn_at(controls, step) / turn).powi(2)
                })
                .sum(),
        };
        self.volume * metric + effort
    }

    /// The cost's slope along each control. A step moves every later point, except through an edge that holds one.
    pub fn slopes(&self, controls: &[f64], points: &[f64], by_point: &[f64]) -> Vec<f64> {
        let axes = self.bounds.len();
        let [per_step, per_turn] = self.effort;
        let mut slopes = vec![0.0; controls.len()];
        let mut later = [0.0; 3];
        for step in (0..controls.len() / axes).rev() {
            let at = step * axes;
            for (axis, [low, high]) in self.bounds.iter().enumerate() {
                later[axis] += self.volume * by_point[at + axis];
                let room = if later[axis] > 0.0 { points[at + axis] - low } else { high - points[at + axis] };
                later[axis] *= f64::from(room > TOUCHING * (high - low));
            }
            match self.motion {
                Motion::Integrator { step } => {
                    (0..axes).for_each(|i| slopes[at + i] = step[i] * later[i] + 2.0 * per_step * controls[at + i]);
                }
                Motion::Unicycle { step: [_, greatest], turn } => {
                    let share = controls[at];
                    let (sin, cos) = controls[at + 1].sin_cos();
                    let turning = self.turn_at(controls, step) - self.turn_at(controls, step + 1);
                    slopes[at] = greatest * (later[0] * cos + later[1] * sin) + 2.0 * per_step * share;
                    slopes[at + 1] =
                        greatest * share * (later[1] * cos - later[0] * sin) + 2.0 * per_turn * turning / (turn * turn);
                }
            }
        }
        slopes
    }

    /// Which controls lie on a bound that their slope presses them against.
    pub fn pinned(&self, controls: &[f64], slopes: &[f64]) -> Vec<bool> {
        let is_pinned = |at: usize| {
            let (value, [low, high]) = match self.motion {
                Motion::Integrator { .. } => (controls[at], [-1.0, 1.0]),
                Motion::Unicycle { step: [least, greatest], .. } if at.is_multiple_of(2) => {
                    (controls[at], [least / greatest, 1.0])
                }
                Motion::Unicycle { turn, .. } => (self.turn_at(controls, at / 2), [-turn, turn]),
            };
            if slopes[at] > 0.0 { value < low + TOUCHING } else { value > high - TOUCHING }
        };
        (0..controls.len()).map(is_pinned).collect()
    }

    /// A unicycle's turn before a step. There is none after the last.
    fn turn_at(&self, controls: &[f64], step: usize) -> f64 {
        let before = if step == 0 { self.start.heading } else { Some(controls[2 * step - 1]) };
        controls.get(2 * step + 1).zip(before).map_or(0.0, |(after, before)| after - before)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slopes_are_the_costs_finite_differences() {
        for motion in [Motion::Unicycle { step: [1.0, 4.0], turn: 2.0 }, Motion::Integrator { step: [3.0, 5.0, 1.0] }] {
            let settings = OptimiserSettings { motion, steps: 6, effort: [30.0, 70.0], ..Default::default() };
            let start = Start { heading: Some(0.3), ..Start::at(&[40.0, 50.0]) };
            let model = Model::new(&[[0.0, 100.0]; 2], &start, &settings).unwrap();
            let controls: Vec<f64> = (0..12).map(|at| 0.6 + 0.3 * f64::from(at * at).sin()).collect();
            // Any smooth function of the points will do for the metric.
            let points =
                |controls: &[f64]| model.roll_out([&mut controls.to_vec()].into_iter()).unwrap().coordinates().to_vec();
            let cost = |controls: &[f64]| model.cost(controls, points(controls).iter().map(|at| 1e-3 * at.sin()).sum());
            let by_point: Vec<f64> = points(&controls).iter().map(|at| 1e-3 * at.cos()).collect();
            for (at, slope) in model.slopes(&controls, &points(&controls), &by_point).into_iter().enumerate() {
                let [less, more] = [-1e-6, 1e-6].map(|change| {
                    let mut controls = controls.clone();
                    controls[at] += change;
                    cost(&controls)
                });
                assert!((slope - (more - less) / 2e-6).abs() < 1e-5, "{motion:?}, {at}");
            }
        }
    }
}
