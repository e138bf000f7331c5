//! The library's two loops as one: a drive that commands the base, and a ride on one that drives itself.

use std::time::Duration;

use anyhow::Result;
use viewcast_engine::{Engine, EngineError};
use viewcast_hal::Devices;
use viewcast_perception::{
    belief::Belief,
    odometry::{GroundOdometer, Odometer, StereoOdometer},
};
use viewcast_planners::{
    drive::{Course, Drive, DriveError, DriveSettings, Ride, RideEvent, Stop},
    mast::Step,
};

use super::{Outfit, Wheels};
use crate::common::error::in_config_words;

/// A simulated frame takes as long as this machine needs to render it.
const SIMULATORS_GRACE: Duration = Duration::from_secs(600);

pub enum Journey {
    Drive(Box<Drive>),
    Ride(Box<Ride>),
}

/// What one call came to.
pub enum Turn {
    /// `has_planned` if its plan has not been told of before.
    Stop {
        stop: Box<Stop>,
        has_planned: bool,
    },
    Planned {
        steps: Vec<Step>,
        cut_short: Option<u32>,
    },
    Waiting,
    Arrived,
}

impl Turn {
    pub fn cut_short(&self) -> Option<u32> {
        match self {
            Self::Stop { stop, .. } => stop.cut_short,
            Self::Planned { cut_short, .. } => *cut_short,
            _ => None,
        }
    }
}

impl Outfit {
    /// From the start to the goal, if they are known beforehand.
    pub fn places(&self) -> Option<Vec<[f64; 2]>> {
        let Wheels::Driven(_, mission) = &self.wheels else { return None };
        match &mission.course {
            Course::To(goal) => Some(vec![[mission.start.x, mission.start.y], *goal]),
            Course::Along(path) => Some(path.waypoints().iter().map(|point| [point.x, point.y]).collect()),
            _ => None,
        }
    }
}

impl Journey {
    pub fn start(engine: &Engine, outfit: Outfit, settings: &DriveSettings, is_camera_simulated: bool) -> Result<Self> {
        let Outfit { mast, camera, wheels, belief, .. } = outfit;
        let stereo = StereoOdometer::new(&settings.rig)?;
        let mono = GroundOdometer::new(&settings.rig)?;
        let is_stereo = camera.optics().baseline.is_some();
        let mut odometer =
            || -> Box<dyn Odometer> { if is_stereo { Box::new(stereo.clone()) } else { Box::new(mono.clone()) } };
        let started = match wheels {
            Wheels::Driven(base, mission) => {
                let devices = Devices::new(mast, camera, base);
                let devices = if is_camera_simulated { devices.with_camera_grace(SIMULATORS_GRACE) } else { devices };
                Drive::new(engine, devices, &mut odometer, belief, &mission, settings).map(|it| Self::Drive(it.into()))
            }
            Wheels::Own(navigation) => Ride::new(engine, (mast, camera, navigation), odometer(), belief, settings)
                .map(|ride| if is_camera_simulated { ride.with_camera_grace(SIMULATORS_GRACE) } else { ride })
                .map(|it| Self::Ride(it.into())),
        };
        started.map_err(|error| match error {
            DriveError::Plan(error) => in_config_words(error, super::settings::drive_keyed),
            other => other.into(),
        })
    }

    /// `as_before` is where a recorded step's search was cut short.
    pub fn step(&mut self, as_before: Option<Option<u32>>) -> Result<Turn, DriveError> {
        match self {
            Self::Drive(drive) => {
                let stop = if let Some(cut_short) = as_before { drive.repeat_step(cut_short) } else { drive.step() }?;
                Ok(stop
                    .map_or(Turn::Arrived, |stop| Turn::Stop { has_planned: !stop.plan.is_empty(), stop: stop.into() }))
            }
            Self::Ride(ride) => {
                Ok(match if let Some(cut_short) = as_before { ride.repeat_step(cut_short) } else { ride.step() }? {
                    RideEvent::Tracked(stop) => Turn::Stop { stop, has_planned: false },
                    RideEvent::Planned { steps, cut_short, .. } => Turn::Planned { steps, cut_short },
                    RideEvent::Arrived => Turn::Arrived,
                    _ => Turn::Waiting,
                })
            }
        }
    }

    pub fn remaining(&self) -> Option<f64> {
        match self {
            Self::Drive(drive) => Some(drive.remaining()),
            Self::Ride(ride) => ride.remaining(),
        }
    }

    pub fn belief(&self) -> &Belief {
        match self {
            Self::Drive(drive) => drive.belief(),
            Self::Ride(ride) => ride.belief(),
        }
    }

    pub fn gpu_fault(&self) -> Option<&EngineError> {
        match self {
            Self::Drive(drive) => drive.gpu_fault(),
            Self::Ride(ride) => ride.gpu_fault(),
        }
    }

    pub fn has_found_overhead(&self) -> Option<bool> {
        if let Self::Drive(drive) = self { drive.has_found_overhead() } else { None }
    }
}
