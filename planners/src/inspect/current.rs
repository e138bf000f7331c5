//! Estimates the current, as the motion that the courses do not account for.

use viewcast_core::Pose3;
use viewcast_hal::Course;

use super::space::Vec3;

/// Seconds over which it is averaged.
const MEMORY: f64 = 2.0;

#[derive(Default)]
pub(super) struct Current {
    pub velocity: Vec3,
    /// The vehicle's mean, during the last course.
    pub speed_through_water: f64,
    /// Seconds of evidence so far, up to the memory.
    evidence: f64,
    /// The speeds of the last two courses.
    speeds: [f64; 2],
}

impl Current {
    pub fn update(&mut self, course: Course, [before, after]: [Pose3; 2], seconds: f64, top_speed: f64) {
        let forward = (Vec3::from(before.forward()) + Vec3::from(after.forward())).normalize();
        let velocity = (Vec3::from(after.position) - Vec3::from(before.position)) / seconds;
        let mut surprise = velocity - forward * course.speed - self.velocity;
        // Thrust takes a while to tell, so after a change only the drift across its way says anything.
        if self.speeds.iter().any(|speed| (speed - course.speed).abs() > 0.1 * top_speed) {
            surprise -= forward * forward.dot(&surprise);
        }
        self.speeds = [course.speed, self.speeds[0]];
        if surprise.iter().all(|part| part.is_finite()) {
            // Once there is an estimate, a knock or a jump in the pose must not pass for a current.
            let max_surprise = if self.evidence > 0.0 { 0.5 * top_speed } else { top_speed };
            self.evidence = (self.evidence + seconds).min(MEMORY.max(seconds));
            self.velocity += surprise.cap_magnitude(max_surprise) * seconds / self.evidence;
            self.speed_through_water = forward.dot(&(velocity - self.velocity)).clamp(0.0, top_speed);
        }
    }
}
