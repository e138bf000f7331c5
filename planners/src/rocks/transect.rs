//! The transect is the straight line along which the rover profiles rocks. This file steers each short drive ("hop")
//! back towards that line, and detects when the goal is getting no nearer.

use viewcast_core::{Pose, Transform};

use crate::robot::Leg;

/// The rover has arrived within this many metres of the goal.
pub(super) const GOAL_TOLERANCE: f64 = 0.25;
/// The rover steers for the point of the line that is this many metres ahead of it.
const LOOKAHEAD: f64 = 4.0;
/// The radians by which the heading may be wrong before the rover turns.
const MAX_HEADING_ERROR: f64 = 0.03;
/// The maximum number of consecutive hops that bring the goal no nearer.
const MAX_IDLE_HOPS: u32 = 20;

pub(super) struct Transect {
    world_from_start: Transform,
    length: f64,
    /// The shortest distance to the goal so far, and the hops since it fell.
    min_remaining: f64,
    idle_hops: u32,
}

impl Transect {
    /// Makes a line that runs straight ahead from `start`.
    pub fn new(start: Pose, length: f64) -> Self {
        Self { world_from_start: start.into(), length, min_remaining: length, idle_hops: 0 }
    }

    /// The distance in metres from a pose to the goal.
    pub fn remaining(&self, pose: Pose) -> f64 {
        Leg::between(pose, self.point_at(self.length)).distance
    }

    /// The next hop. It is `max_distance` long, unless that would end it past the goal or just short of it.
    pub fn next_leg(&self, pose: Pose, max_distance: f64) -> Leg {
        let [along, ..] = self.world_from_start.inverse().apply([pose.x, pose.y, 0.0]);
        let turn = Leg::between(pose, self.point_at((along + LOOKAHEAD).min(self.length))).turn;

        let remaining = self.remaining(pose);
        let distance = if remaining < max_distance + GOAL_TOLERANCE { remaining } else { max_distance };
        Leg { turn, distance, min_turn: MAX_HEADING_ERROR }
    }

    /// Records the distance to the goal after a hop, and returns whether too many hops have brought it no nearer.
    pub fn check_stuck(&mut self, remaining: f64) -> bool {
        if remaining < self.min_remaining - 1e-3 {
            self.min_remaining = remaining;
            self.idle_hops = 0;
        } else {
            self.idle_hops += 1;
        }
        self.idle_hops > MAX_IDLE_HOPS
    }

    /// Allows for metres that another behaviour has added to the distance to the goal.
    pub fn discount(&mut self, added: f64) {
        self.min_remaining += added;
    }

    fn point_at(&self, along: f64) -> [f64; 2] {
        let [x, y, _] = self.world_from_start.apply([along, 0.0, 0.0]);
        [x, y]
    }
}
