//! Drives a rover to a goal while pointing its mast camera to keep visual odometry accurate. This is the
//! receding-horizon loop of Strader et al. (2020), sections 4.3.4 and 5: update the map, plan a few metres, execute the
//! first step, and repeat. It uses only what the devices report.
//!
//! [`Driving`] is the behaviour that commands the base and the mast, and a [`Drive`] runs it on a robot of its own. A
//! [`Ride`] only points the mast, on a rover whose own navigation drives. A robot with no mast
//! [steers](crate::mast::Steering) by its heading or by its fixed cameras instead.
//!
//! ```
//! use viewcast_core::Pose;
//! use viewcast_engine::Engine;
//! use viewcast_hal::Devices;
//! use viewcast_perception::{belief::Belief, odometry::{Odometer, StereoOdometer}};
//! use viewcast_planners::drive::{Course, Drive, DriveSettings, Mission};
//!
//! fn ten_metres_ahead(engine: &Engine, devices: Devices) -> Result<(), Box<dyn std::error::Error>> {
//!     let settings = DriveSettings::default();
//!     let belief = Belief::new(&Default::default())?;
//!     let stereo = StereoOdometer::new(&settings.rig)?;
//!     let mut odometer = || Box::new(stereo.clone()) as Box<dyn Odometer>;
//!     let mission = Mission::new(Pose::default(), Course::To([10.0, 0.0]));
//!
//!     let mut drive = Drive::new(engine, devices, &mut odometer, belief, &mission, &settings)?;
//!     while let Some(stop) = drive.step()? {
//!         println!("{:?}", stop.planned.world_from_body.translation);
//!     }
//!     Ok(())
//! }
//! ```

mod aim;
mod dead_reckoning;
mod driving;
mod filter;
mod follower;
mod ground_map;
mod looks;
mod motion;
mod path_ahead;
mod planner;
mod prior_plan;
mod progress;
mod ride;
mod safety;
mod sensing;
mod settings;
mod standalone;
mod stop;
mod swivel;
mod timer;
mod tracker;
mod warning;
mod window;

pub use self::{
    driving::Driving,
    ride::{Ride, RideEvent},
    settings::{Course, DriveSettings, Mission},
    standalone::Drive,
    stop::{Estimate, Stop},
    warning::OdometryWarning,
};
/// Why a drive stopped early. This is another name for [`LoopError`](crate::LoopError).
pub use crate::LoopError as DriveError;
