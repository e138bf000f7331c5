//! An adaptive spectrometer survey: the rover chooses the path to its goal whose spectra will best improve a map of
//! surface material, within a time budget. It follows section 3 of Thompson, Wettergreen and Calderón (2011).
//!
//! A [`Planner`] learns from spectra, plans paths through a [`Corridor`], and draws the map. [`Surveying`] is the
//! behaviour that drives a robot by its plans, and a [`Traverse`] runs that on a robot of its own.
//!
//! ```
//! use viewcast_core::Spectrum;
//! use viewcast_engine::Engine;
//! use viewcast_planners::survey::{Corridor, Pace, Planner, SurveySettings};
//!
//! let corridor = Corridor::new([0.0, 0.0], [100.0, 0.0], 20.0)?;
//! let mut planner = Planner::new(&Engine::new(&Default::default())?, &corridor, None, &SurveySettings::default())?;
//! planner.add([0.0, 0.0], &Spectrum::new(None, vec![0.1, 0.2, 0.4, 0.3, 0.5])?)?;
//!
//! // The straight drive would take 100 s of the 200.
//! let plan = planner.plan(corridor.start(), 200.0, Pace::new(1.0, 1.0))?;
//! assert!(plan.waypoints.len() > 2 && plan.duration <= 200.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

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
mod schedule;
mod segment;
mod settings;
mod slowdown;
mod step;
mod surveying;
mod zigzag;

pub use classes::two_classes;
pub use corridor::Corridor;
pub use map::MaterialMap;
pub use material::{Axis, Bands, Shape};
pub use observations::Sample;
pub use pace::Pace;
pub use planner::{Comparison, Plan, Planner};
pub use settings::{KernelChoice, Reward, SearchChoice, Strategy, SurveySettings};
pub use step::{Event, Step};
pub use surveying::{Surveying, Traverse};
