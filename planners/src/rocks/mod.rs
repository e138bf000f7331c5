//! Rock profiling: the rover drives a straight line (a transect), detects rocks, and aims a spectrometer at them. It
//! follows section 2 of Thompson, Wettergreen and Calderón (2011).
//!
//! [`Profiling`] drives a transect, keeps one entry for each [`Rock`] that it sees, and stops to take their spectra. A
//! [`Profile`] runs it on a robot of its own. Each spectrum is judged by unmixing it into two [`Endmembers`]:
//!
//! ```
//! use viewcast_core::Spectrum;
//! use viewcast_planners::rocks::Endmembers;
//!
//! let spectrum = |values: [f64; 3]| Spectrum::new(None, values.into());
//! let endmembers = Endmembers::new(spectrum([0.1, 0.1, 0.1])?, spectrum([0.1, 0.3, 0.5])?)?;
//! let fraction = endmembers.basalt_in(&spectrum([0.1, 0.15, 0.2])?).unwrap();
//! assert!((fraction - 0.75).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod catalogue;
mod filter;
mod gaussian;
mod matching;
mod measurement;
mod profiling;
mod schedule;
mod servo;
mod settings;
mod step;
mod target;
#[cfg(test)]
mod tests;
mod transect;
mod unmixing;

pub use self::{
    catalogue::Rock,
    profiling::{Profile, Profiling},
    settings::{ProfileSettings, Strategy},
    step::{Attempt, Event, Look, Outcome, Sighting, Step},
    unmixing::Endmembers,
};
