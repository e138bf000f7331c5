//! Estimates the water current around the underwater inspection vehicle, from the part of its motion that the commands
//! do not explain.

use viewcast_core::Pose3;
use viewcast_hal::Course;

use super::space::Vec3;

/// The estimate is an average over about this many seconds.
const AVERAGING_TIME: f64 = 2.0;

#[derive(Default)]
pub(super) struct CurrentEstimator {
    pub velocity: Vec3,
    /// The vehicle's mean speed through the water during the last command.
    pub speed_through_water: f64,
    /// The seconds of measurements so far, up to `AVERAGING_TIME`.
    measured_time: f64,
    /// The speeds of the last two commands.
    recent_speeds: [f64; 2],
}

impl CurrentEstimator {
    /// Updates the estimate from the poses before and after a command that lasted `seconds`.
    pub fn update(&mut self, course: Course, [before, after]: [Pose3; 2], seconds: f64, max_speed: f64) {
        let forward = (Vec3::from(before.forward()) + Vec3::from(after.forward())).normalize();
        let velocity = (Vec3::from(after.position) - Vec3::from(before.position)) / seconds;
        let mut innovation = velocity - forward * course.speed - self.velocity;

        // The speed lags behind the command, so just after a change only the sideways drift is informative.
        if self.recent_speeds.iter().any(|speed| (speed - course.speed).abs() > 0.1 * max_speed) {
            innovation -= forward * forward.dot(&innovation);
        }
        self.recent_speeds = [course.speed, self.recent_speeds[0]];

        if innovation.iter().all(|component| component.is_finite()) {
            // Once there is an estimate, a knock or a jump in the pose must not be taken for a current.
            let max_innovation = if self.measured_time > 0.0 { 0.5 * max_speed } else { max_speed };
            self.measured_time = (self.measured_time + seconds).min(AVERAGING_TIME.max(seconds));
            self.velocity += innovation.cap_magnitude(max_innovation) * seconds / self.measured_time;
            self.speed_through_water = forward.dot(&(velocity - self.velocity)).clamp(0.0, max_speed);
        }
    }
}
