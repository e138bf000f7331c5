//! Defines a node of the mast planner's search graph: one candidate camera view at one point of the rover's path.

use viewcast_core::{View, wrap_angle};

/// A candidate view: the rover's pose at one moment of its path, and the mast's pan and tilt.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    /// The heading is unwrapped: it counts whole turns.
    pub view: View,
    /// The pan and the tilt, or what takes their place for another [steering](super::steering).
    pub pointing: [f64; 2],
    /// The unwrapped heading that the pan is measured from.
    pub path_heading: f64,
    pub time: f64,
    /// Metres driven so far.
    pub driven: f64,
    /// Metres driven, plus an allowance for turning. Unlike time, it ignores waits and the rover's speed.
    pub progress: f64,
    /// Where the optical axis meets the ground.
    pub target: [f64; 2],
    /// A nearly identical view from an earlier plan, whose scores are reused for this one.
    pub reused_view: Option<View>,
}

impl Node {
    /// The view that is sent to the cost.
    pub fn scored_view(&self) -> View {
        self.reused_view.unwrap_or_else(|| self.wrapped_view())
    }

    pub fn step_end(&self) -> StepEnd {
        let Self { pointing: [pan, tilt], path_heading: heading, time, driven, progress, target, .. } = *self;
        StepEnd { progress, driven, time, heading, pan, tilt, target }
    }

    /// The view as it is returned to callers, with its heading wrapped to ±π.
    pub fn wrapped_view(&self) -> View {
        let mut view = self.view;
        view.heading = wrap_angle(view.heading);
        view
    }
}

/// The fields of a node that decide which steps may start or end there. They fill one cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct StepEnd {
    pub progress: f64,
    pub driven: f64,
    pub time: f64,
    pub heading: f64,
    pub pan: f64,
    pub tilt: f64,
    pub target: [f64; 2],
}
