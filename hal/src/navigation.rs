//! A base that something else drives.

use std::time::Duration;

use viewcast_core::Pose;

use crate::{
    BaseLimits, DeviceError, Reading,
    guarded::{GRACE, finite},
    watchdog::Watched,
};

/// The rover's own navigation, which drives the base. It tells where the base is and where it will go, in one frame.
pub trait Navigation: Send {
    /// How fast the base is expected to move. They do not change.
    fn limits(&self) -> BaseLimits;
    /// The pose by odometry at a time that has passed, or without one, a pose newer than the last that was given.
    fn pose(&mut self, at: Option<Duration>, timeout: Duration) -> Reading<Pose>;
    /// The places of a route that has come since the last call. A route of none takes the last one back.
    fn new_route(&mut self, timeout: Duration) -> Result<Option<Vec<[f64; 2]>>, DeviceError>;
}

/// A [`Navigation`] whose driver runs on a thread of its own, and cannot hang or crash its caller.
pub struct GuardedNavigation {
    driver: Watched<dyn Navigation>,
    limits: BaseLimits,
}

impl GuardedNavigation {
    /// Gives the driver a thread.
    pub fn new(navigation: impl Navigation + 'static) -> Self {
        Self { limits: navigation.limits(), driver: Watched::new(Box::new(navigation), GRACE) }
    }
}

impl Navigation for GuardedNavigation {
    fn limits(&self) -> BaseLimits {
        self.limits
    }

    fn pose(&mut self, at: Option<Duration>, timeout: Duration) -> Reading<Pose> {
        let reading = self.driver.command(timeout, move |navigation, timeout| navigation.pose(at, timeout))?;
        finite(&[reading.value.x, reading.value.y, reading.value.heading]).and(Ok(reading))
    }

    fn new_route(&mut self, timeout: Duration) -> Result<Option<Vec<[f64; 2]>>, DeviceError> {
        self.driver.command(timeout, Navigation::new_route)
    }
}

impl std::fmt::Debug for GuardedNavigation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("GuardedNavigation").field(&self.limits).finish()
    }
}
