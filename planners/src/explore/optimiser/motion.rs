//! The motion model of the ergodic trajectory optimiser. It rolls controls out into points, and propagates the cost's
//! gradient from the points back to the controls.
//!
//! An integrator's controls are its change along each axis, as fractions of their bounds. A unicycle's are its step
//! length, as a fraction of the longest, and its absolute heading. If turns were the controls, an early turn would
//! swing the whole path, and descent would be very slow.

use viewcast_core::{InvalidInput, Points, limits, wrap_angle};

use super::{Motion, OptimiserSettings, Start};

/// A control that is this near to its bound counts as being on it.
const BOUND_TOLERANCE: f64 = 1e-9;

pub(super) struct MotionModel {
    pub bounds: Vec<[f64; 2]>,
    pub start: State,
    motion: Motion,
    /// The weights on one step's squared length and squared turn.
    effort: [f64; 2],
    volume: f64,
}

#[derive(Clone, Copy)]
pub(super) struct State {
    pub point: [f64; 3],
    heading: Option<f64>,
}

impl MotionModel {
    pub fn new(bounds: &[[f64; 2]], start: &Start, settings: &OptimiserSettings) -> Result<Self, InvalidInput> {
        let axes = bounds.len();
        if matches!(settings.motion, Motion::Unicycle { .. }) && axes != 2 {
            return Err(InvalidInput::new(
                "motion",
                format!("must be an integrator, since the density has {axes} axes"),
            ));
        }
        let is_inside = start.point.iter().zip(bounds).all(|(at, &[min, max])| (min..=max).contains(at));
        if start.point.len() != axes || !is_inside {
            return Err(InvalidInput::new("start", format!("is {:?}, outside the domain {bounds:?}", start.point)));
        }
        if start.guess.as_ref().is_some_and(|guess| guess.dimensions() != axes) {
            return Err(InvalidInput::new("the guess", format!("must have {axes} coordinates in each point")));
        }
        InvalidInput::check("heading", start.heading.unwrap_or(0.0), -limits::COORDINATE..=limits::COORDINATE)?;

        let mut point = [0.0; 3];
        point[..axes].copy_from_slice(&start.point);
        Ok(Self {
            bounds: bounds.into(),
            start: State { point, heading: start.heading.map(wrap_angle) },
            motion: settings.motion,
            effort: settings.effort.map(|weight| weight / settings.steps as f64),
            volume: bounds.iter().map(|[min, max]| max - min).product(),
        })
    }

    /// The same model, starting from where some controls end.
    pub fn after(&self, controls: &mut [f64]) -> Self {
        let mut start = self.start;
        for control in controls.chunks_mut(self.bounds.len()) {
            self.advance(&mut start, control);
        }
        Self { start, bounds: self.bounds.clone(), ..*self }
    }

    /// Sets the control that goes straight for `goal`, by up to `speed` times the longest step. Returns whether it
    /// arrives.
    pub fn steer(&self, state: &State, goal: &[f64], speed: f64, control: &mut [f64]) -> bool {
        let offset = |axis: usize| goal[axis] - state.point[axis];
        match self.motion {
            Motion::Unicycle { step: [min_step, max_step], .. } => {
                let distance = offset(0).hypot(offset(1));
                let heading = state.heading.unwrap_or(0.0);
                control[0] = (distance / max_step).min(speed);
                control[1] = heading + wrap_angle(offset(1).atan2(offset(0)) - heading);
                distance <= min_step.max(speed * max_step)
            }
            Motion::Integrator { step } => {
                let steps = (0..goal.len()).map(|axis| (offset(axis) / step[axis]).abs() / speed).fold(1.0, f64::max);
                for (axis, fraction) in control.iter_mut().enumerate() {
                    *fraction = offset(axis) / step[axis] / steps;
                }
                steps == 1.0
            }
        }
    }

    /// Takes a step, and projects its control onto the bounds.
    pub fn advance(&self, state: &mut State, control: &mut [f64]) {
        let from = state.point;
        let clamped =
            |axis: usize, change: f64| (from[axis] + change).clamp(self.bounds[axis][0], self.bounds[axis][1]);
        match self.motion {
            Motion::Integrator { step } => {
                for (axis, fraction) in control.iter_mut().enumerate() {
                    state.point[axis] = clamped(axis, step[axis] * fraction.clamp(-1.0, 1.0));
                    *fraction = (state.point[axis] - from[axis]) / step[axis];
                }
            }
            Motion::Unicycle { step: [min_step, max_step], turn } => {
                let limit_turn =
                    |heading: f64| state.heading.map_or(heading, |last| heading.clamp(last - turn, last + turn));
                let mut length = (control[0] * max_step).clamp(min_step, max_step);
                let mut heading = limit_turn(control[1]);
                let unit_vector = |heading: f64| [heading.cos(), heading.sin()];
                let mut changes = unit_vector(heading).map(|part| length * part);
                if (0..2).any(|axis| clamped(axis, changes[axis]) != from[axis] + changes[axis]) {
                    // At the domain's edge, slide along the edge if the turn limit allows, and otherwise stop short.
                    let [east, north] = [0, 1].map(|axis| clamped(axis, changes[axis]) - from[axis]);
                    heading = limit_turn(heading + wrap_angle(north.atan2(east) - heading));
                    let direction = unit_vector(heading);
                    let room = |axis: usize| {
                        let edge = self.bounds[axis][usize::from(direction[axis] > 0.0)];
                        if direction[axis].abs() > BOUND_TOLERANCE {
                            (edge - from[axis]) / direction[axis]
                        } else {
                            f64::INFINITY
                        }
                    };
                    length = east.hypot(north).max(min_step).min(room(0)).min(room(1));
                    changes = direction.map(|part| length * part);
                }

                *state = State { point: [clamped(0, changes[0]), clamped(1, changes[1]), 0.0], heading: Some(heading) };
                control[0] = length / max_step;
                control[1] = heading;
            }
        }
    }

    /// The points of several trajectories. Their controls are projected onto the bounds on the way.
    pub fn roll_out<'a>(&self, trajectories: impl Iterator<Item = &'a mut Vec<f64>>) -> Result<Points, InvalidInput> {
        let axes = self.bounds.len();
        let mut points = Vec::new();
        for controls in trajectories {
            let mut state = self.start;
            for control in controls.chunks_mut(axes) {
                self.advance(&mut state, control);
                points.extend(&state.point[..axes]);
            }
        }
        Points::new(axes, points)
    }

    /// The metric times the domain's volume, plus the effort.
    pub fn cost(&self, controls: &[f64], metric: f64) -> f64 {
        let [per_step, per_turn] = self.effort;
        let effort: f64 = match self.motion {
            Motion::Integrator { .. } => controls.iter().map(|fraction| per_step * fraction * fraction).sum(),
            Motion::Unicycle { turn, .. } => (0..controls.len() / 2)
                .map(|step| {
                    per_step * controls[2 * step].powi(2) + per_turn * (self.turn_at(controls, step) / turn).powi(2)
                })
                .sum(),
        };
        self.volume * metric + effort
    }

    /// The cost's gradient with respect to the controls. A step moves every later point, up to the first one that is
    /// clamped at the domain's edge.
    pub fn gradient(&self, controls: &[f64], points: &[f64], point_gradient: &[f64]) -> Vec<f64> {
        let axes = self.bounds.len();
        let [per_step, per_turn] = self.effort;
        let mut gradient = vec![0.0; controls.len()];
        // This is the gradient with respect to a shift of this step's point and of all the later ones.
        let mut adjoint = [0.0; 3];
        for step in (0..controls.len() / axes).rev() {
            let at = step * axes;
            for (axis, [min, max]) in self.bounds.iter().enumerate() {
                adjoint[axis] += self.volume * point_gradient[at + axis];
                let room = if adjoint[axis] > 0.0 { points[at + axis] - min } else { max - points[at + axis] };
                adjoint[axis] *= f64::from(room > BOUND_TOLERANCE * (max - min));
            }
            match self.motion {
                Motion::Integrator { step } => {
                    for axis in 0..axes {
                        gradient[at + axis] = step[axis] * adjoint[axis] + 2.0 * per_step * controls[at + axis];
                    }
                }
                Motion::Unicycle { step: [_, max_step], turn } => {
                    let fraction = controls[at];
                    let (sin, cos) = controls[at + 1].sin_cos();
                    let turning = self.turn_at(controls, step) - self.turn_at(controls, step + 1);
                    gradient[at] = max_step * (adjoint[0] * cos + adjoint[1] * sin) + 2.0 * per_step * fraction;
                    gradient[at + 1] = max_step * fraction * (adjoint[1] * cos - adjoint[0] * sin)
                        + 2.0 * per_turn * turning / (turn * turn);
                }
            }
        }
        gradient
    }

    /// Returns which controls lie on a bound that the descent presses them against.
    pub fn active_bounds(&self, controls: &[f64], gradient: &[f64]) -> Vec<bool> {
        let is_held = |at: usize| {
            let (value, [min, max]) = match self.motion {
                Motion::Integrator { .. } => (controls[at], [-1.0, 1.0]),
                Motion::Unicycle { step: [min_step, max_step], .. } if at.is_multiple_of(2) => {
                    (controls[at], [min_step / max_step, 1.0])
                }
                Motion::Unicycle { turn, .. } => (self.turn_at(controls, at / 2), [-turn, turn]),
            };
            if gradient[at] > 0.0 { value < min + BOUND_TOLERANCE } else { value > max - BOUND_TOLERANCE }
        };
        (0..controls.len()).map(is_held).collect()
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
    fn the_gradient_matches_finite_differences_of_the_cost() {
        for motion in [Motion::Unicycle { step: [1.0, 4.0], turn: 2.0 }, Motion::Integrator { step: [3.0, 5.0, 1.0] }] {
            let settings = OptimiserSettings { motion, steps: 6, effort: [30.0, 70.0], ..Default::default() };
            let start = Start { heading: Some(0.3), ..Start::at(&[40.0, 50.0]) };
            let model = MotionModel::new(&[[0.0, 100.0]; 2], &start, &settings).unwrap();
            let controls: Vec<f64> = (0..12).map(|at| 0.6 + 0.3 * f64::from(at * at).sin()).collect();
            // Any smooth function of the points will do for the metric.
            let points =
                |controls: &[f64]| model.roll_out([&mut controls.to_vec()].into_iter()).unwrap().coordinates().to_vec();
            let cost = |controls: &[f64]| model.cost(controls, points(controls).iter().map(|at| 1e-3 * at.sin()).sum());
            let point_gradient: Vec<f64> = points(&controls).iter().map(|at| 1e-3 * at.cos()).collect();
            for (at, derivative) in
                model.gradient(&controls, &points(&controls), &point_gradient).into_iter().enumerate()
            {
                let [less, more] = [-1e-6, 1e-6].map(|change| {
                    let mut controls = controls.clone();
                    controls[at] += change;
                    cost(&controls)
                });
                assert!((derivative - (more - less) / 2e-6).abs() < 1e-5, "{motion:?}, {at}");
            }
        }
    }
}
