//! Reads poses and routes from the rover's own navigation for a `Ride`, the mode in which Viewcast only points the
//! mast. It applies the robot's retries and time-out, and detects when the base is at rest.

use std::time::Duration;

use viewcast_core::Pose;
use viewcast_hal::{GuardedNavigation, Navigation, Stamped};

use super::next_view::progress;
use crate::{LoopError, Robot};

/// A wait ends after this long on the odometry's clock, or after this many poses if that clock stands still.
const MAX_WAIT: Duration = Duration::from_millis(500);
const MAX_WAIT_POSES: usize = 1000;
/// A base is at rest once it has stayed within this many metres for this long.
const MAX_REST_DISTANCE: f64 = 0.02;
const MIN_REST_TIME: Duration = Duration::from_secs(1);

pub(super) struct Navigator {
    navigation: GuardedNavigation,
    /// Where the base has been standing, and since when.
    standing: Option<Stamped<Pose>>,
    latest_time: Duration,
}

impl Navigator {
    pub fn new(navigation: impl Navigation + 'static) -> Self {
        Self { navigation: GuardedNavigation::new(navigation), standing: None, latest_time: Duration::ZERO }
    }

    /// Whether the poses that have been read so far show the base at rest.
    pub fn is_at_rest(&self) -> bool {
        self.standing.is_some_and(|since| self.latest_time.saturating_sub(since.time) >= MIN_REST_TIME)
    }

    pub fn latest_pose(&mut self, robot: &mut Robot) -> Result<Stamped<Pose>, LoopError> {
        let pose = robot.call_external("navigation", |timeout| self.navigation.pose(None, timeout))?;
        if self.standing.is_none_or(|since| progress(since.value, pose.value) > MAX_REST_DISTANCE) {
            self.standing = Some(pose);
        }
        self.latest_time = pose.time;
        Ok(pose)
    }

    pub fn pose_at(&mut self, robot: &mut Robot, time: Duration) -> Result<Pose, LoopError> {
        Ok(robot.call_external("navigation", |timeout| self.navigation.pose(Some(time), timeout))?.value)
    }

    pub fn new_route(&mut self, robot: &mut Robot) -> Result<Option<Vec<[f64; 2]>>, LoopError> {
        robot.call_external("navigation", |timeout| self.navigation.new_route(timeout))
    }

    /// Returns the first pose that meets a condition, or `None` if the wait ends first.
    pub fn wait_for(&mut self, robot: &mut Robot, condition: impl Fn(Pose) -> bool) -> Result<Option<Pose>, LoopError> {
        let mut started = None;
        for _ in 0..MAX_WAIT_POSES {
            let pose = self.latest_pose(robot)?;
            if condition(pose.value) {
                return Ok(Some(pose.value));
            }
            if pose.time.saturating_sub(*started.get_or_insert(pose.time)) >= MAX_WAIT {
                break;
            }
        }
        Ok(None)
    }
}
