//! The scout planner. A helicopter ("copter") flies ahead of a rover and takes pictures that show where visual odometry
//! will work well. This module plans the rover's route and those pictures together, to minimise the rover's position
//! error at its goal. It follows Sasaki, Otsu, Thakker, Haesaert and Agha-mohammadi (2020), whose equations the
//! comments cite.
//!
//! ```
//! use viewcast_core::{Grid, Raster};
//! use viewcast_planners::scout::*;
//!
//! // Odometry does ten times worse on a sandy square, and the error is uncertain everywhere.
//! let grid = Grid::new([100, 100], [0.0; 2], [100.0; 2])?;
//! let error = |[x, y]: [f64; 2]| if (x - 50.0).abs().max((y - 50.0).abs()) < 15.0 { 1e-3 } else { 1e-4 };
//! let variance = Raster::from_fn(grid, |position| f64::powi(0.3 * error(position), 2));
//! let ground = Localisability::new(Raster::from_fn(grid, error), variance)?;
//!
//! let mission = Mission::new([10.0, 50.0], [90.0, 50.0]);
//! let plan = Planner::new(&ground, &mission, &ScoutSettings::default())?.plan(&mut ())?;
//! assert!(plan.route.length() > 85.0, "it goes round the sand");
//! assert!(plan.after.variance < 0.5 * plan.before.variance);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub(crate) mod cells;
mod downsample;
mod flight;
mod free_space;
mod localisability;
mod mission;
mod picture;
mod planner;
mod profile;
mod propagation;
mod route;
mod rover_camera;
mod settings;
mod sites;
mod terrain;
mod virtual_camera;

pub use flight::Flight;
pub use localisability::Localisability;
pub use mission::Mission;
pub use picture::{CopterCamera, Picture};
pub use planner::{Plan, Planner};
pub use propagation::{Forecast, forecast};
pub use rover_camera::by_rover_camera;
pub use settings::ScoutSettings;
pub use terrain::{impassable_ground, steep_ground};
pub use virtual_camera::{VirtualCamera, VirtualCameraSettings};
