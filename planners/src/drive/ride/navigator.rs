//! Asks the rover's own navigation, with the retries and the time-out of its other devices.

use std::time::Duration;

use viewcast_core::Pose;
use viewcast_hal::{GuardedNavigation, Navigation, Stamped};

use crate::{loops::Fault, rover::Rover};

/// A wait gives way after this long on the odometry's clock, or this many poses if that clock stands still.
const WAIT: Duration = Duration::from_millis(500);
const MOST_POSES: usize = 1000;

pub(super) struct Navigator(pub GuardedNavigation);

impl Navigator {
    pub fn pose(&mut self, rover: &mut Rover, at: Option<Duration>) -> Result<Stamped<Pose>, Fault> {
        rover.ask("navigation", |timeout| self.0.pose(at, timeout))
    }

    pub fn new_route(&mut self, rover: &mut Rover) -> Result<Option<Vec<[f64; 2]>>, Fault> {
        rover.ask("navigation", |timeout| self.0.new_route(timeout))
    }

    /// The first pose that is due, unless the wait gives way first.
    pub fn await_pose(&mut self, rover: &mut Rover, is_due: impl Fn(Pose) -> bool) -> Result<Option<Pose>, Fault> {
        let mut since = None;
        for _ in 0..MOST_POSES {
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
