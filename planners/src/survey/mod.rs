//! An adaptive spectrometer survey, after section 3 of Thompson, Wettergreen and Calderón (2011).
//!
//! A [`Planner`] learns from spectra, plans paths through a [`Corridor`], and draws the map. A [`Traverse`] is the loop
//! that drives a rover by one.

mod classes;
mod corridor;
mod greedy;
mod material;
mod model;
mod orbital;
mod pace;
mod planner;
mod refine;
mod rewards;
mod settings;
mod traverse;
mod zigzag;

pub use classes::two_classes;
pub use corridor::Corridor;
pub use material::{Axis, Bands, Shape};
pub use pace::Pace;
pub use planner::{Comparison, MaterialMap, Plan, Planner, Sample};
pub use settings::{KernelChoice, Reward, Search, Strategy, SurveySettings};
pub use traverse::{Event, Step, Traverse, TraverseError};

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |it| it.parse().unwrap())
}
