//! A robot that swims past a structure, and senses it by range.

mod beams;
mod sites;
mod structure;
mod surfaces;
mod swimmer;

pub use self::{
    sites::DiveSite,
    structure::Structure,
    swimmer::{Swimmer, SwimmerSensor, SwimmerSettings},
};
