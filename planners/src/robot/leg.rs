//! A leg is one turn on the spot followed by one straight drive. Behaviours use it to move the base to a point.

use viewcast_core::{Pose, wrap_angle};
use viewcast_hal::{BaseLimits, Move};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Leg {
    /// Radians counter-clockwise.
    pub turn: f64,
    /// Metres.
    pub distance: f64,
    /// A turn that is smaller than this is left out.
    pub min_turn: f64,
}

impl Leg {
    pub fn between(from: Pose, to: [f64; 2]) -> Self {
        let east = to[0] - from.x;
        let north = to[1] - from.y;
        Self { turn: wrap_angle(north.atan2(east) - from.heading), distance: east.hypot(north), min_turn: 0.0 }
    }

    pub fn moves(&self) -> Vec<Move> {
        if self.turn.abs() < self.min_turn {
            vec![Move::Drive(self.distance)]
        } else {
            vec![Move::Turn(self.turn), Move::Drive(self.distance)]
        }
    }

    /// The leg's duration in seconds, or infinity if the base cannot make its moves.
    pub fn duration(&self, limits: BaseLimits) -> f64 {
        let seconds = |motion| limits.duration(motion).map_or(f64::INFINITY, |duration| duration.as_secs_f64());
        self.moves().into_iter().map(seconds).sum()
    }
}
