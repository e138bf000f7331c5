//! Safe paths in three dimensions that keep a structure in view of fixed sensors, after Xanthidis et al. (2021).
//!
//! A [`Planner`] only plans: it takes scans, and gives a checked path to the goal. An [`Inspector`] is the loop that
//! commands devices. [`objectives`] is what both make of a cloud.

mod check;
mod current;
mod escape;
mod inspector;
mod lookout;
mod objectives;
mod octree;
mod optimiser;
mod patches;
mod pathfinder;
mod pilot;
mod planner;
mod sampler;
mod seeker;
mod settings;
mod space;
mod surroundings;
mod targets;
mod tour;

pub use viewcast_perception::clusters::{Clusters, dbscan};

pub use self::{
    inspector::{Inspector, Step},
    objectives::{Objective, objectives},
    planner::{Plan, Planner},
    settings::{InspectSettings, Mission, Mode},
};
pub use crate::error::TraverseError;
