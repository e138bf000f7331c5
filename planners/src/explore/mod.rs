//! Searches an area for rocks by ergodic planning, after Wittemyer and Abraham (2023). An ergodic trajectory spends its
//! time in proportion to a density, here the expected information. "Body" means the rover's base.
//!
//! [`plan`] only plans: it finds a trajectory for any density. [`Exploring`] is the behaviour that commands a robot,
//! with one such plan for the body and one for the camera, over maps that its images update. An [`Explorer`] runs it on
//! a robot of its own.
//!
//! ```
//! use viewcast_engine::{Engine, ergodic::{Density, ErgodicScorer}};
//! use viewcast_planners::explore::{OptimiserSettings, Start, plan};
//!
//! // A field of 100 x 60 m, whose eastern half is nine times as interesting.
//! let density = Density::new(&[[0.0, 100.0], [0.0, 60.0]], &[2, 1], vec![1.0, 9.0])?;
//! let mut scorer = ErgodicScorer::new(&Engine::new(&Default::default())?, density, &[8])?;
//! let plan = plan(&mut scorer, &Start::at(&[50.0, 30.0]), &OptimiserSettings::default(), &mut ())?;
//! assert!(plan.points.iter().filter(|point| point[0] > 50.0).count() > 24, "most of its 48 steps end there");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod camera_planner;
mod exploring;
mod information;
mod optimiser;
mod settings;
mod step;

pub use self::{
    exploring::{Explorer, Exploring},
    optimiser::{Motion, OptimiserSettings, Plan, Start, plan},
    settings::{CameraPolicy, ExploreSettings},
    step::{Look, Sighting, Step},
};
