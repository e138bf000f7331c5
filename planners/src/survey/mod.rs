//! An adaptive spectrometer survey, after section 3 of Thompson, Wettergreen and Calderón (2011).
//!
//! A [`Planner`] learns from spectra, plans paths through a [`Corridor`], and draws the map. A [`Traverse`] is the loop
//! that drives a rover by one.

mod classes;
mod corridor;
mod drift;
mod greedy;
mod map;
mod material;
mod model;
mod observations;
mod orbital;
mod pace;
mod planner;
mod refine;
mod rewards;
mod settings;
mod speedometer;
mod step;
mod traverse;
mod zigzag;

pub use classes::two_classes;
pub use corridor::Corridor;
pub use map::MaterialMap;
pub use material::{Axis, Bands, Shape};
pub use observations::Sample;
pub use pace::Pace;
pub use planner::{Comparison, Plan, Planner};
pub use settings::{KernelChoice, Reward, Search, Strategy, SurveySettings};
pub use step::{Event, Step};
pub use traverse::Traverse;

pub use crate::error::TraverseError;
