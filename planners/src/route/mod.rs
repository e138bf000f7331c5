//! Plans the way to a goal.
//!
//! [`plan`] chooses the route on which visual odometry drifts least, within a detour, for any kind of
//! [steering](crate::mast::Steering). It keeps off slopes, steps, hazards and unknown ground.
//!
//! ```
//! use viewcast_core::{Camera, GreyImage, Map};
//! use viewcast_engine::{Engine, ViewScorer};
//! use viewcast_planners::{mast, route};
//!
//! let cell = |i: u32| (i.wrapping_mul(i).wrapping_mul(2_654_435_761) >> 24) as u8;
//! let map = Map::new(GreyImage::new(400, 400, (0..400 * 400).map(cell).collect())?, 0.015)?;
//! let camera = Camera::from_field_of_view(160, 120, [1.4, 1.1])?;
//! let mut scorer = ViewScorer::new(&Engine::new(&Default::default())?, &map, &camera, &Default::default())?;
//!
//! let settings = route::RouteSettings::default();
//! let routes = route::plan(&mut scorer, &map, &route::Mission::new([2.0, 3.0], [4.0, 3.0]), &settings, &mut ())?;
//! let plan = mast::plan(&mut scorer, &routes.best().path, mast::Metric::Drift, &settings.mast, &mut ())?;
//! assert!(plan.steps.last().unwrap().distance <= 2.6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`find`] gives a short way round known obstacles, and needs no map.
//!
//! ```
//! use viewcast_planners::route::{Obstacle, find};
//!
//! let path = find([0.0, 0.0], [10.0, 0.0], &[Obstacle::new([5.0, 0.0], 1.5)], 0.5, 0)?;
//! assert!(path.length() > 10.8, "it goes round");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod field;
mod front;
mod ground;
mod lattice;
mod obstructions;
mod planner;
mod roadmap;
mod settings;
mod trade_off;

pub(crate) use self::{
    field::{SAMPLE_STEP_FRACTION, sample_spacing},
    obstructions::{Obstruction, in_heights},
    roadmap::FreeSpace,
};
pub use self::{
    planner::{Route, Routes, plan},
    roadmap::{Obstacle, find},
    settings::{Mission, RouteSettings},
};
