//! The inspection planner. It plans collision-free 3D paths for an underwater vehicle that keep a structure in view of
//! the vehicle's fixed sensors, following Xanthidis et al.
//!
//! A [`Planner`] only plans: it takes scans, and returns a collision-checked path to the goal. An [`Inspector`] is the
//! loop that commands devices. Both use [`objectives`] to find the points of a cloud to look at.
//!
//! ```
//! use viewcast_core::{Cloud, Pose3, SensorModel};
//! use viewcast_engine::Engine;
//! use viewcast_planners::inspect::{InspectSettings, Mission, Planner};
//!
//! // A post stands halfway to the goal.
//! let mut mission = Mission::new([10.0, 0.0, 0.0]);
//! mission.known = Cloud::new((-30..=30).map(|up| [5.0, 0.0, 0.1 * f64::from(up)]).collect())?;
//! let engine = Engine::new(&Default::default())?;
//! let mut planner = Planner::new(&engine, &SensorModel::front_and_back(), &mission, &InspectSettings::default())?;
//! let plan = planner.plan(Pose3::default())?;
//! assert!(plan.waypoints.len() > 2 && planner.is_safe(&plan));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod current;
mod escape;
mod follower;
mod inspector;
mod objectives;
mod obstacles;
mod octree;
mod optimiser;
mod patches;
mod path_check;
mod pathfinder;
mod planner;
mod rollout;
mod rrt;
mod safety;
mod scan_history;
mod selector;
mod settings;
mod space;
mod targets;
mod tour;
mod unseen;

pub use viewcast_perception::clusters::{Clusters, dbscan};

pub use self::{
    inspector::{Inspector, Step},
    objectives::{Objective, objectives},
    planner::{Plan, Planner},
    settings::{InspectSettings, Mission, Mode},
};
