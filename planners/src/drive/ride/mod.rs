//! `Ride` points the mast camera to help visual odometry while the rover's own navigation, such as Nav2, drives the
//! base. It sends the base no commands, and the base never waits for it.

mod navigator;
mod next_view;
mod passive_base;
mod riding;

use std::time::Duration;

use viewcast_engine::{Backend, Engine, EngineError};
use viewcast_hal::{Camera, Devices, Mast, Navigation};
use viewcast_perception::{belief::Belief, odometry::Odometer};

use self::{navigator::Navigator, passive_base::PassiveBase, riding::Riding};
use super::{DriveSettings, Stop, planner::HorizonPlanner};
use crate::{Behaviour, LoopError, Robot, mast::Step};

/// Points the mast of a rover that drives itself. Call [`step`](Self::step) for as long as the mast should be pointed.
#[derive(Debug)]
pub struct Ride {
    robot: Robot,
    behaviour: Riding,
}

/// What one call of [`Ride::step`] did.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum RideEvent {
    /// There is no route to plan along.
    NoRoute,
    /// A plan was made, and the mast is at its next view.
    #[non_exhaustive]
    Planned {
        /// The plan, in the navigation's frame.
        steps: Vec<Step>,
        /// See [`Stop::cut_short`].
        cut_short: Option<u32>,
    },
    /// The base has not yet reached the position of the next planned view.
    Waiting,
    /// A frame was taken and tracked.
    Tracked(Box<Stop>),
    /// The base is at the end of its route.
    Arrived,
}

impl Ride {
    /// Creates a ride without moving anything. The world frame equals the navigation's frame at the first image, and
    /// drifts from it afterwards.
    pub fn new(
        engine: &Engine,
        (mast, camera, navigation): (impl Mast + 'static, impl Camera + 'static, impl Navigation + 'static),
        odometer: Box<dyn Odometer>,
        belief: Belief,
        settings: &DriveSettings,
    ) -> Result<Self, LoopError> {
        let devices = Devices::new(mast, camera, PassiveBase(navigation.limits()));
        Self::on(engine, (devices, navigation), odometer, belief, settings)
    }

    /// The same for a robot that steers by yaw or by fixed cameras. By yaw, its navigation must follow the headings of
    /// each [plan](RideEvent::Planned).
    pub fn without_mast(
        engine: &Engine,
        (cameras, navigation): (Vec<Box<dyn Camera>>, impl Navigation + 'static),
        odometer: Box<dyn Odometer>,
        belief: Belief,
        settings: &DriveSettings,
    ) -> Result<Self, LoopError> {
        let mut cameras = cameras.into_iter();
        let first = cameras.next().ok_or(LoopError::MissingDevice("camera"))?;
        let devices =
            cameras.fold(Devices::without_mast(first, PassiveBase(navigation.limits())), Devices::with_camera);
        Self::on(engine, (devices, navigation), odometer, belief, settings)
    }

    fn on(
        engine: &Engine,
        (devices, navigation): (Devices, impl Navigation + 'static),
        odometer: Box<dyn Odometer>,
        belief: Belief,
        settings: &DriveSettings,
    ) -> Result<Self, LoopError> {
        let robot = settings.robot(devices);
        let planner = HorizonPlanner::new(engine, belief, settings.fitted_to(&robot, &[])?);
        Ok(Self { robot, behaviour: Riding::new(planner, Navigator::new(navigation), odometer) })
    }

    /// Applies [`Devices::with_grace`] to the mast and the camera.
    #[must_use]
    pub fn with_grace(self, grace: Duration) -> Self {
        Self { robot: self.robot.map_devices(|devices| devices.with_grace(grace)), ..self }
    }

    /// Applies [`Devices::with_camera_grace`] to the camera.
    #[must_use]
    pub fn with_camera_grace(self, grace: Duration) -> Self {
        Self { robot: self.robot.map_devices(|devices| devices.with_camera_grace(grace)), ..self }
    }

    /// Does the next thing that is due, and waits for the base no longer than half a second. The first call looks round
    /// the start. After an error the mast has been halted, and the ride is over.
    pub fn step(&mut self) -> Result<RideEvent, LoopError> {
        Ok(self.behaviour.step(&mut self.robot)?.unwrap_or(RideEvent::NoRoute))
    }

    /// Replays a recorded step, like [`Drive::repeat_step`](super::Drive::repeat_step).
    #[doc(hidden)]
    pub fn repeat_step(&mut self, cut_short: Option<u32>) -> Result<RideEvent, LoopError> {
        self.behaviour.planner.timer.replay_next(cut_short);
        self.step()
    }

    /// The metres of the route that are still to go, if there is a route.
    pub fn remaining(&self) -> Option<f64> {
        self.behaviour.remaining()
    }

    /// The map so far.
    pub fn belief(&self) -> &Belief {
        &self.behaviour.planner.belief
    }

    /// The backend that currently computes the scores.
    pub fn backend(&self) -> Backend {
        self.behaviour.planner.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.behaviour.planner.gpu_fault()
    }
}
