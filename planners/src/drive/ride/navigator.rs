//! Asks the rover's own navigation, with the retries and the time-out of its other devices.

use std::time::Duration;

use viewcast_core::Pose;
use viewcast_hal::{GuardedNavigation, Navigation, Stamped};

use super::aim::progress;
use crate::{loops::Fault, rover::Rover};

/// A wait gives way after this long on the odometry's clock, or this many poses if that clock stands still.
const WAIT: Duration = Duration::from_millis(500);
const MAX_POSES: usize = 1000;
/// A base is at rest once it has kept within so many metres for this long.
const MAX_CREEP: f64 = 0.02;
const MIN_REST: Duration = Duration::from_secs(1);

pub(super) struct Navigator {
    navigation: GuardedNavigation,
    /// Where the base has stood, and since when.
    stand: Option<Stamped<Pose>>,
    latest: Duration,
}

impl Navigator {
    pub fn new(navigation: impl Navigation + 'static) -> Self {
        Self { navigation: GuardedNavigation::new(navigation), stand: None, latest: Duration::ZERO }
    }

    /// By the poses that have been asked for so far.
    pub fn is_at_rest(&self) -> bool {
        self.stand.is_some_and(|stand| self.latest.saturating_sub(stand.time) >= MIN_REST)
    }

    pub fn pose(&mut self, rover: &mut Rover, at: Option<Duration>) -> Result<Stamped<Pose>, Fault> {
        let pose = rover.ask("navigation", |timeout| self.navigation.pose(at, timeout))?;
        if at.is_none() {
            self.stand = self.stand.filter(|stand| progress(stand.value, pose.value) <= MAX_CREEP).or(Some(pose));
            self.latest = pose.time;
        }
        Ok(pose)
    }

    pub fn new_route(&mut self, rover: &mut Rover) -> Result<Option<Vec<[f64; 2]>>, Fault> {
        rover.ask("navigation", |timeout| self.navigation.new_route(timeout))
    }

    /// The first pose that is due, unless the wait gives way first.
    pub fn await_pose(&mut self, rover: &mut Rover, is_due: impl Fn(Pose) -> bool) -> Result<Option<Pose>, Fault> {
        let mut since = None;
        for _ in 0..MAX_POSES {
            let Stamped { time, value } = self.pose(rover, None)?;
            if is_due(value) {
                return Ok(Some(value));
            } else if time.saturating_sub(*since.get_or_insert(time)) >= WAIT {
                break;
            }
        }
        Ok(None)
    }
}
