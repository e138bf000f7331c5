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

    /// The view as callers get it, with its heading within half a turn.
    pub fn shown(&self) -> View {
        let mut view = self.view;
        view.heading = shorter_way(view.heading);
        view
    }
}
