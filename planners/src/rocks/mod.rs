//! Spectrometer profiling, after section 2 of Thompson, Wettergreen and Calderón (2011).
//!
//! A [`Profile`] drives a transect, keeps one entry for each [`Rock`] that it sees, and stops to take their spectra.
//! It judges each by its [`Endmembers`]:
//!
//! ```
//! use viewcast_core::Spectrum;
//! use viewcast_planners::rocks::Endmembers;
//!
//! let spectrum = |values: [f64; 3]| Spectrum::new(None, values.into());
//! let endmembers = Endmembers::new(spectrum([0.1, 0.1, 0.1])?, spectrum([0.1, 0.3, 0.5])?)?;
//! let share = endmembers.basalt_in(&spectrum([0.1, 0.15, 0.2])?).unwrap();
//! assert!((share - 0.75).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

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
mod target;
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
