//! One axis of an emulated mast: a motor that moves towards its goal at a constant speed, unless a test jams it.

/// One axis, in the device's own steps.
#[derive(Clone, Debug, Default)]
pub struct Motor {
    /// The current position.
    pub position: f64,
    /// The target position.
    pub goal: f64,
    /// The speed, in steps per second.
    pub speed: f64,
    /// Whether something holds it still.
    pub is_jammed: bool,
    /// Every goal that it was sent, whether or not it accepted it.
    pub commanded_goals: Vec<i32>,
}

impl Motor {
    pub(crate) fn at(position: f64, speed: f64) -> Self {
        Self { position, goal: position, speed, ..Self::default() }
    }

    pub(crate) fn advance(&mut self, seconds: f64) {
        let remaining = self.goal - self.position;
        let max_travel = if self.is_jammed { 0.0 } else { self.speed * seconds };
        self.position =
            if remaining.abs() <= max_travel { self.goal } else { self.position + max_travel.copysign(remaining) };
    }

    /// Whether it has yet to reach its goal.
    pub fn is_moving(&self) -> bool {
        self.position != self.goal
    }

    pub(crate) fn steps(&self) -> i32 {
        self.position.round() as i32
    }
}
