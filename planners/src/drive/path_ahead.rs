//! The stretch of a drive's route that one plan covers, and the motions that bring the body to a step of that plan.

use viewcast_core::{InvalidInput, Path, Pose, wrap_angle};

use super::{
    follower::{positions, waypoint},
    ground_map::in_body_frame,
    motion::Motion,
};
use crate::{geometry::distance, mast::Step};

/// The route as far as the horizon.
pub(super) struct PathAhead {
    /// Its waypoints have headings, so that each corner is a turn on the spot.
    pub path: Path,
    /// The pose from which looks are aimed. For a robot that steers by yaw, it faces along the path.
    pub pose: Pose,
    /// The radians by which the body turns before the path starts.
    pub heading_correction: f64,
}

impl PathAhead {
    /// The turns and drives that bring the body to a step of a plan along this path.
    pub fn moves_to(&self, step: &Step) -> Vec<Motion> {
        let points = self.path.waypoints();
        let mut moves = vec![Motion::Turn(self.heading_correction)];
        let mut remaining = step.distance;
        let mut heading = points[0].heading.unwrap_or(0.0);
        for [from, to] in points.array_windows() {
            let length = distance([from.x, from.y], [to.x, to.y]).min(remaining);
            if let Some(bearing) = to.heading
                && length > 1e-9
            {
                moves.extend([Motion::Turn(wrap_angle(bearing - heading)), Motion::Drive(length)]);
                heading = bearing;
                remaining -= length;
            }
        }

        moves.push(Motion::Turn(wrap_angle(step.view.heading - heading)));
        moves.retain(|motion| !matches!(motion, Motion::Turn(angle) if angle.abs() < 1e-6));
        moves
    }

    /// The path of a robot that steers by yaw, which starts at its own heading.
    pub fn facing(&self, heading: f64) -> Result<Path, InvalidInput> {
        Path::new(positions(&self.path).map(|position| waypoint(position, heading)).collect())
    }

    /// The slides and the turn that bring such a robot, at this heading, to a step of a plan.
    pub fn slides_to(&self, step: &Step, heading: f64) -> Vec<Motion> {
        let mut moves = Vec::new();
        let mut remaining = step.distance;
        for [from, to] in self.path.waypoints().array_windows() {
            let leg = Motion::Slide(in_body_frame(Pose { x: from.x, y: from.y, heading }, [to.x, to.y]));
            let length = leg.length().min(remaining);
            if length > 1e-9 {
                moves.push(leg.scaled(length / leg.length()));
                remaining -= length;
            }
        }

        let turn = wrap_angle(step.view.heading - heading);
        moves.extend((turn.abs() >= 1e-6).then_some(Motion::Turn(turn)));
        moves
    }
}
