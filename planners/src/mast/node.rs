use viewcast_core::{View, shorter_way};

/// A candidate: the body at one moment of its path, and the mast's pan and tilt.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    /// Its heading counts whole turns.
    pub view: View,
    pub time: f64,
    /// Metres driven so far.
    pub driven: f64,
    /// Metres driven, plus an allowance for turning. Unlike time, it ignores waits and the rig's speed.
    pub progress: f64,
    /// Where the optical axis meets the ground.
    pub target: [f64; 2],
    /// A view next to this one, whose scores were kept from an earlier plan.
    pub stand_in: Option<View>,
}

impl Node {
    pub fn scored(&self) -> View {
        self.stand_in.unwrap_or_else(|| self.shown())
    }

    /// Radians between two pointings. In a bend, a mast may either hold still or keep its aim.
    pub fn turn_to(&self, other: &Self) -> f64 {
        let pan = (other.view.pan - self.view.pan).abs().min((other.view.yaw() - self.view.yaw()).abs());
        pan.max((other.view.tilt - self.view.tilt).abs())
    }

    /// The view as callers get it, with its heading within half a turn.
    pub fn shown(&self) -> View {
        let mut view = self.view;
        view.heading = shorter_way(view.heading);
        view
    }
}
