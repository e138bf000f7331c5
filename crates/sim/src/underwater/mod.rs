//! Simulates an underwater vehicle, its range sensors and the structures that it inspects, for testing the inspection
//! planner.

mod beams;
mod sites;
mod solids;
mod structure;
mod swimmer;

pub use self::{
    sites::DiveSite,
    structure::Structure,
    swimmer::{Swimmer, SwimmerSensor, SwimmerSettings},
};
