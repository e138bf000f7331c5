//! Lets a robot that steers by yaw look around from a stop: it turns on the spot, takes frames, and turns back.
//!
//! Wheels slip by degrees in a turn, which would misplace what a frame shows. So the turn is made in overlapping hops,
//! which an odometer of its own follows from the stop's frame. Its errors never reach the drive's estimate.

use viewcast_core::{Pose, Transform, wrap_angle};
use viewcast_hal::Move;

use super::{DriveSettings, aim::Aim, ground_map::GroundMap, motion::Motion, safety::SafetyCheck, tracker::Tracker};
use crate::{LoopError, Robot, robot::Shot};

/// A hop turns by at most this fraction of the field of view.
const MAX_HOP_FRACTION: f64 = 0.4;
/// A turn of less than this many radians is not worth making.
const MIN_TURN: f64 = 0.02;

pub(super) struct Swivel {
    tracker: Tracker,
    /// The direction of travel, from which aims are panned.
    pub course: f64,
    /// The frame that the drive tracked at this stop, with the wheels' reading and the estimate there.
    pub stop: Option<(Shot, Pose, Transform)>,
}

impl Swivel {
    pub fn new(tracker: Tracker) -> Self {
        Self { tracker, course: 0.0, stop: None }
    }

    /// The turn that brings the camera to an aim, or as much of it as is safe.
    pub fn turn_to(&self, pose: Pose, aim: Aim, map: &GroundMap, settings: &DriveSettings) -> f64 {
        let wanted = wrap_angle(self.course + aim.pointing.pan - pose.heading);
        let (safe, _) = SafetyCheck { map, settings }.safe_moves(pose, &[Motion::Turn(wanted)]);
        safe.first().map(|motion| motion.end().heading).filter(|turn| turn.abs() >= MIN_TURN).unwrap_or(0.0)
    }

    /// Turns by `turn` radians and back, and returns each hop's frame with the body's pose there.
    pub fn sweep(
        &mut self,
        robot: &mut Robot,
        turn: f64,
        settings: &DriveSettings,
    ) -> Result<Vec<(Shot, Transform)>, LoopError> {
        let Some((first, wheels, world_from_body)) = &self.stop else { return Ok(Vec::new()) };
        self.tracker.start_at(*world_from_body);
        self.tracker.track(settings, first, (*wheels).into());

        let camera = &settings.rig.camera;
        let field_of_view = 2.0 * (0.5 * camera.width() as f64 / camera.focal()[0]).atan();
        let hops = (turn.abs() / (MAX_HOP_FRACTION * field_of_view)).ceil().max(1.0);
        let mut frames = Vec::new();
        for _ in 0..hops as u32 {
            turn_by(robot, turn / hops)?;
            let wheels = robot.read_wheels()?.value;
            let shot = settings.take(robot, settings.start_aim())?;
            let (estimate, _) = self.tracker.track(settings, &shot, wheels.into());
            frames.push((shot, estimate.world_from_body));
        }
        turn_by(robot, -turn)?;
        Ok(frames)
    }
}

pub(super) fn turn_by(robot: &mut Robot, angle: f64) -> Result<(), LoopError> {
    if angle == 0.0 { Ok(()) } else { robot.travel(Move::Turn(angle)) }
}
