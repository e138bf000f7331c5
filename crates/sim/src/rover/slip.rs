//! Models the simulated rover's default driving errors: the wheels slip, and the rover stalls when it collides with a
//! rock or a step.

use std::f64::consts::TAU;

use rand::RngExt;
use viewcast_core::Pose;
use viewcast_hal::{DeviceError, Move};

use super::{
    Simulator,
    base::{Motion, moved},
    world::Ground,
};
use crate::random::{Random, normal_f64};

/// The highest obstacle that the rover climbs, as a fraction of its body's height.
const MAX_CLIMB_FRACTION: f64 = 2.0 / 3.0;
/// Metres driven between two collision checks.
const CHECK_DISTANCE: f64 = 0.05;
/// Radians turned between two collision checks.
const CHECK_ANGLE: f64 = 0.05;
/// Each side of the body is checked at the ends of this many segments.
const SEGMENTS_PER_SIDE: u32 = 16;

impl Simulator {
    /// Carries out a move. A drive that stalls keeps the distance covered so far, and a turn that stalls moves nothing.
    pub(super) fn move_with_slip(
        &self,
        motion: &mut Motion,
        command: Move,
        random: &mut Random,
    ) -> Result<(), DeviceError> {
        match command {
            Move::Turn(angle) => self.turn(motion, angle, self.traction(random)),
            Move::Drive(metres) => self.drive(motion, metres, 0.0, random),
        }
    }

    /// The fraction of a move that the wheels do not lose.
    fn traction(&self, random: &mut Random) -> f64 {
        1.0 - self.settings.slip * random.random_range(0.4..1.6)
    }

    fn turn(&self, motion: &mut Motion, angle: f64, traction: f64) -> Result<(), DeviceError> {
        let steps = (angle.abs().min(TAU) / CHECK_ANGLE).ceil() as u32;
        for step in 1..=steps {
            let rotation = angle * traction * f64::from(step) / f64::from(steps);
            self.check_collision(moved(motion.true_pose, 0.0, 0.0, rotation))?;
        }

        motion.odometry = moved(motion.odometry, 0.0, 0.0, angle);
        motion.true_pose = moved(motion.true_pose, 0.0, 0.0, angle * traction);
        Ok(())
    }

    /// Moves straight, at `bearing` radians to the left of the heading.
    pub(super) fn drive(
        &self,
        motion: &mut Motion,
        metres: f64,
        bearing: f64,
        random: &mut Random,
    ) -> Result<(), DeviceError> {
        let traction = self.traction(random);
        let steps = (metres.abs() / CHECK_DISTANCE).ceil().min(1e6);
        let step = metres / steps;
        let skid_per_metre = 0.2 * self.settings.slip * normal_f64(random);
        let yaw_per_metre = 0.2 * self.settings.slip * normal_f64(random);
        let (sin, cos) = bearing.sin_cos();

        for _ in 0..steps as u32 {
            let from = motion.true_pose;
            let pitch_cosine = self.pitch_cosine(Pose { heading: from.heading + bearing, ..from });
            let along = step * traction * pitch_cosine;
            let aside = step * skid_per_metre;
            let to = moved(from, along * cos - aside * sin, along * sin + aside * cos, step * yaw_per_metre);
            self.check_collision(to)?;

            motion.true_distance += (to.x - from.x).hypot(to.y - from.y) / pitch_cosine;
            motion.true_pose = to;
            motion.odometry = moved(motion.odometry, step * cos, step * sin, 0.0);
        }
        Ok(())
    }

    /// The horizontal fraction of a step along the ground.
    fn pitch_cosine(&self, pose: Pose) -> f64 {
        self.world_from_body(pose).map_or(1.0, |body| (1.0 - body.rotation[2][0].powi(2)).sqrt())
    }

    /// Fails where the body's outline would touch a rock, or a wheel would meet a step or leave the known ground.
    fn check_collision(&self, pose: Pose) -> Result<(), DeviceError> {
        let Ground::Terrain(terrain) = &self.world.ground else { return Ok(()) };
        let Some(world_from_body) = self.world_from_body(pose) else {
            let Pose { x, y, .. } = pose;
            let problem = format!("at ({x:.2}, {y:.2}) a wheel would be over a hole in the elevation model, or off it");
            return Err(DeviceError::Failed(problem));
        };

        let [[back, front], [right, left], [_, top]] = self.settings.rig.body;
        let max_climb = MAX_CLIMB_FRACTION * top.max(0.05 * self.settings.rig.camera_height);
        let ground_height = |[along, across]: [f64; 2]| {
            let [x, y, z] = world_from_body.apply([along, across, 0.0]);
            terrain.height([x, y]) - z
        };

        // The wheels are checked too, since a body that tilts would be lifted over a step before its outline met it.
        let [fore, side] = self.settings.wheels;
        let wheels = [[fore, side], [fore, -side], [-fore, side], [-fore, -side]];
        let is_at_step = |[along, across]: [f64; 2]| {
            let rise = ground_height([along + 0.25 * fore, across]) - ground_height([along - 0.25 * fore, across]);
            rise.abs() > max_climb
        };
        if terrain.has_elevation_model() && wheels.into_iter().any(is_at_step) {
            return Err(DeviceError::Stalled);
        }

        for segment in 0..=SEGMENTS_PER_SIDE {
            let fraction = f64::from(segment) / f64::from(SEGMENTS_PER_SIDE);
            let along = back + (front - back) * fraction;
            let across = right + (left - right) * fraction;
            let outline = [[along, right], [along, left], [back, across], [front, across]];
            if outline.into_iter().any(|point| ground_height(point) > max_climb) {
                return Err(DeviceError::Stalled);
            }
        }
        Ok(())
    }
}
