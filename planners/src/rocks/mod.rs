//! Spectrometer profiling, after section 2 of Thompson, Wettergreen and Calderón (2011).
//!
//! A [`Profile`] drives a transect, keeps one entry for each [`Rock`] that it sees, and stops to take their spectra.

mod aim;
mod catalogue;
mod chart;
mod gaussian;
mod matching;
mod profile;
mod schedule;
mod settings;
mod sighting;
mod step;
#[cfg(test)]
mod tests;
mod unmixing;

pub use self::{
    catalogue::Rock,
    profile::Profile,
    settings::{ProfileSettings, Strategy},
    step::{Attempt, Event, Look, Outcome, Sighting, Step},
    unmixing::Endmembers,
};
pub use crate::error::TraverseError;
