//! Follows a path with a body that only moves forward, through a current that it has to estimate.

use std::time::Duration;

use viewcast_core::{Pose3, shorter_way};
use viewcast_hal::{Course, VehicleLimits};

use super::{
    lookout::Lookout,
    space::{Place, Space, along, length, turn},
};

/// How far along the path it aims, in clearances. The longest that is clear is taken.
const AIMS: [f64; 3] = [1.0, 0.6, 0.3];
/// Degrees off its way at which it starts to slow, and at which it has stopped.
const SLOWING: [f64; 2] = [20.0, 50.0];
/// Degrees off its way beyond which the path's check says nothing of where it is going.
const ON_COURSE: f64 = 5.0;
/// Seconds over which the current is averaged.
const CURRENT_MEMORY: f64 = 2.0;

pub(super) struct Pilot {
    limits: VehicleLimits,
    period: Duration,
    current: Place,
    /// The speeds of the last two courses.
    speeds: [f64; 2],
}

impl Pilot {
    pub fn new(limits: VehicleLimits, period: Duration) -> Self {
        Self { limits, period, current: Place::zeros(), speeds: [0.0; 2] }
    }

    /// `path` starts beside the vehicle.
    pub fn course(&self, pose: Pose3, path: &[Place], space: Space<'_>, lookout: Option<&Lookout>) -> Course {
        let (here, seconds) = (Place::from(pose.position), self.period.as_secs_f64());
        let kept = 0.99 * space.known.distance(here, here, space.clearance);
        let aims =
            AIMS.map(|clearances| along(path, (clearances * space.clearance).max(1.5 * self.limits.speed * seconds)).0);
        let aim = aims.into_iter().find(|&aim| space.known.is_clear(here, aim, kept)).unwrap_or(aims[2]);
        let travel = self.attitude_along(pose, aim - here);
        let glance = lookout.and_then(|it| it.glance(travel, path, space.clearance, self.limits.pitch));
        let attitude = glance.as_ref().map_or(travel, |glance| glance.attitude);

        let halfway = |from: f64, to: f64| {
            let most = self.limits.turn_rate * seconds / 2.0;
            from + shorter_way(to - from).clamp(-most, most)
        };
        let mean = Pose3 { yaw: halfway(pose.yaw, attitude.yaw), pitch: halfway(pose.pitch, attitude.pitch), ..pose };
        let (forward, off) =
            (Place::from(mean.forward()), turn(mean.forward().into(), travel.forward().into()).to_degrees());
        let share = ((SLOWING[1] - off) / (SLOWING[1] - SLOWING[0])).clamp(0.0, 1.0);
        let mut speed = if glance.is_some_and(|glance| glance.is_urgent) { 0.0 } else { share * self.limits.speed };
        if off > ON_COURSE {
            // While it turns, thrust may carry it into the margin, or may be what keeps the current from doing so.
            let room = |speed: f64| {
                let later = here + (forward * speed + self.current) * 2.0 * seconds;
                let outside = (space.within_heights(later) - later).norm();
                space.known.distance(later, later, space.clearance).min(space.clearance - outside)
            };
            for other in [0.0, self.limits.speed] {
                if room(other) > room(speed) + 0.02 * space.clearance {
                    speed = other;
                }
            }
        }
        let arriving = (path[path.len() - 1] - here).norm().max(length(path)) / seconds;
        Course::new(attitude.yaw, attitude.pitch, speed.min(arriving + self.current.norm()), self.period)
    }

    /// The attitude that, with the current, carries it along `way`.
    fn attitude_along(&self, pose: Pose3, way: Place) -> Pose3 {
        let Some(way) = way.try_normalize(1e-9) else { return Pose3 { pitch: 0.0, ..pose } };
        let across = (self.current - way * way.dot(&self.current)).cap_magnitude(0.9 * self.limits.speed);
        let through_water = way * (self.limits.speed.powi(2) - across.norm_squared()).sqrt() - across;
        let facing = Pose3::facing(pose.position, through_water.into());
        Pose3 { pitch: facing.pitch.clamp(-self.limits.pitch, self.limits.pitch), ..facing }
    }

    /// Takes what a course did not account for as the current.
    pub fn learn(&mut self, course: Course, [before, after]: [Pose3; 2], seconds: f64) {
        let forward = (Place::from(before.forward()) + Place::from(after.forward())).normalize();
        let velocity = (Place::from(after.position) - Place::from(before.position)) / seconds;
        let mut surprise = velocity - forward * course.speed - self.current;
        // Thrust takes a while to tell, so after a change only the drift across its way says anything.
        if self.speeds.iter().any(|speed| (speed - course.speed).abs() > 0.1 * self.limits.speed) {
            surprise -= forward * forward.dot(&surprise);
        }
        self.speeds = [course.speed, self.speeds[0]];
        if surprise.iter().all(|part| part.is_finite()) {
            // A knock, or a jump in the pose, is no current.
            self.current += surprise.cap_magnitude(0.5 * self.limits.speed) * (seconds / CURRENT_MEMORY).min(1.0);
        }
    }
}
