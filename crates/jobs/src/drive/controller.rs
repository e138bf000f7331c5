//! Gives `viewcast drive` one interface to the planner's two control loops. A `Drive` commands both the mobile base and
//! the mast; a `Ride` only points the mast while the rover's own navigation drives.

use anyhow::Result;
use viewcast_engine::{Engine, EngineError};
use viewcast_hal::Devices;
use viewcast_perception::{
    belief::Belief,
    odometry::{GroundOdometer, Odometer, StereoOdometer},
};
use viewcast_planners::drive::{Drive, DriveError, DriveSettings, Ride, RideEvent, Stop};
use viewcast_sim::Simulator;

use super::{
    rover::{BaseControl, Rover},
    settings::with_drive_key,
};
use crate::common::error::to_user_error;

pub enum Controller {
    Drive(Box<Drive>),
    Ride(Box<Ride>),
}

/// Converts the result of a `Drive` step to the equivalent `RideEvent`. A `Drive` returns its plan inside the `Stop`.
fn to_ride_event(stop: Option<Stop>) -> RideEvent {
    stop.map_or(RideEvent::Arrived, |stop| RideEvent::Tracked(stop.into()))
}

impl Controller {
    pub fn start(engine: &Engine, rover: Rover, settings: &DriveSettings, is_camera_simulated: bool) -> Result<Self> {
        let Rover { mast, mut cameras, base, belief, .. } = rover;
        let stereo = StereoOdometer::new(&settings.rig)?;
        let monocular = GroundOdometer::new(&settings.rig)?;
        let is_stereo = cameras[0].optics().baseline.is_some();
        let mut new_odometer =
            || -> Box<dyn Odometer> { if is_stereo { Box::new(stereo.clone()) } else { Box::new(monocular.clone()) } };
        let with_config_key = |error| match error {
            DriveError::Plan(error) => to_user_error(error, with_drive_key),
            other => other.into(),
        };

        match base {
            BaseControl::Commanded(base, mission) => {
                let first = cameras.remove(0);
                let mut devices = match mast {
                    Some(mast) => Devices::new(mast, first, base),
                    None => cameras.into_iter().fold(Devices::without_mast(first, base), Devices::with_camera),
                };
                if is_camera_simulated {
                    devices = devices.with_camera_grace(Simulator::GRACE);
                }
                let drive = Drive::new(engine, devices, &mut new_odometer, belief, &mission, settings)
                    .map_err(with_config_key)?;
                Ok(Self::Drive(drive.into()))
            }
            BaseControl::SelfDriving(navigation) => {
                let ride = match mast {
                    Some(mast) => {
                        Ride::new(engine, (mast, cameras.remove(0), navigation), new_odometer(), belief, settings)
                    }
                    None => Ride::without_mast(engine, (cameras, navigation), new_odometer(), belief, settings),
                };
                let mut ride = ride.map_err(with_config_key)?;
                if is_camera_simulated {
                    ride = ride.with_camera_grace(Simulator::GRACE);
                }
                Ok(Self::Ride(ride.into()))
            }
        }
    }

    pub fn step(&mut self) -> Result<RideEvent, DriveError> {
        match self {
            Self::Drive(drive) => drive.step().map(to_ride_event),
            Self::Ride(ride) => ride.step(),
        }
    }

    /// Repeats a recorded step. `cut_short` stops the search at the batch where the recorded deadline stopped it.
    pub fn repeat_step(&mut self, cut_short: Option<u32>) -> Result<RideEvent, DriveError> {
        match self {
            Self::Drive(drive) => drive.repeat_step(cut_short).map(to_ride_event),
            Self::Ride(ride) => ride.repeat_step(cut_short),
        }
    }

    pub fn is_ride(&self) -> bool {
        matches!(self, Self::Ride(_))
    }

    /// The metres to the goal, if there is a route.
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
        match self {
            Self::Drive(drive) => drive.has_found_overhead(),
            Self::Ride(_) => None,
        }
    }
}
