//! Viewcast tells a robot where to look. It renders the views that a camera would see, scores them for visual
//! odometry, and plans where to point the mast. [`survey`] plans where to read spectra, for the best map,
//! [`explore`] how to search ground with a body and a camera, [`scout`] a rover's route with a copter's pictures, and
//! [`inspect`] safe paths in three dimensions that keep a structure in view.
//!
//! Units are metres, seconds and radians. The world has x east, y north and z up; heading and pan turn
//! counter-clockwise, and tilt is positive down.
//!
//! ```
//! use viewcast::{Camera, Engine, EngineSettings, GreyImage, Map, Path, ViewScorer, ViewSettings, mast};
//!
//! // Ground that has texture only in its northern third. `formats::read_map` reads a real one.
//! let cell = |i: u32| if i < 200 * 600 { (i.wrapping_mul(i).wrapping_mul(2_654_435_761) >> 24) as u8 } else { 128 };
//! let map = Map::new(GreyImage::new(600, 600, (0..600 * 600).map(cell).collect())?, 0.02)?;
//! let path = Path::through(&[[3.0, 6.0], [6.0, 6.0]])?;
//!
//! let engine = Engine::new(&EngineSettings::default())?;
//! let mut scorer = ViewScorer::new(&engine, &map, &Camera::default(), &ViewSettings::default())?;
//! let plan = mast::plan(&mut scorer, &path, mast::Metric::Landmarks, &mast::MastSettings::default(), &mut ())?;
//! assert!(plan.steps.last().unwrap().view.pan > 0.5, "the mast turns left, to the texture");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub use viewcast_core::{
    Calibration, Camera, Cloud, ColourImage, Cube, FixedCamera, Foreoptic, Frame, GreyImage, Grid, Heights,
    InvalidInput, Lens, Map, Path, Pointing, Points, Pose, Pose3, Progress, Raster, Rig, SensorModel, Spectrum,
    Transform, View, Waypoint, limits,
};
pub use viewcast_engine::{
    Adapter, Backend, BackendChoice, Drift, Engine, EngineError, EngineSettings, GpuChoice, GpuUsage, Odometry,
    PoseCovariance, Rendering, StepEstimate, ViewScorer, ViewSettings, stop_gpus,
};
pub use viewcast_hal as hal;
pub use viewcast_perception::{align, belief, odometry};
pub use viewcast_planners::{
    Behaviour, LoopError, PlanError, Robot, drive, explore, inspect, mast, mount, robot, route, scout, smooth_path,
    survey,
};
pub use viewcast_sim as sim;

/// Exact Gaussian-process regression, and the information in batches of candidate paths.
///
/// ```
/// use viewcast::{Engine, Points, gp::*};
///
/// let (engine, train) = (Engine::new(&Default::default())?, Points::new(1, vec![0.0, 1.0, 2.5, 4.0])?);
/// let mut process = GaussianProcess::new(&engine, &Kernel::new(0.1, 1.0, &[1.0], 0.01), &train)?;
/// let found = process.log_determinants(&Points::new(1, vec![3.0, 5.0, 7.0, 0.0, 0.5, 1.0])?, 3, &mut ())?;
/// assert!(found[0] > found[1], "the path through new ground holds more information");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub mod gp {
    pub use viewcast_engine::gp::{
        Fit, FitSettings, GaussianProcess, Kernel, Prediction, Term, evidence_gradient, fit, log_evidence,
    };
}

/// The ergodic metric of batches of trajectories, and its gradient, in one to three dimensions.
///
/// ```
/// use viewcast::{Engine, Points, ergodic::*, explore};
///
/// // A field of 100 x 60 m, whose eastern half is three times as interesting.
/// let density = Density::new(&[[0.0, 100.0], [0.0, 60.0]], &[20, 12], [[1.0; 120], [3.0; 120]].concat())?;
/// let mut scorer = ErgodicScorer::new(&Engine::new(&Default::default())?, density, &[10])?;
/// let plan = explore::plan(&mut scorer, &explore::Start::at(&[5.0, 5.0]), &Default::default(), &mut ())?;
///
/// let line = Points::new(2, (0..48).flat_map(|step| [2.0 * f64::from(step), 30.0]).collect())?;
/// assert!(plan.metric < 0.1 * scorer.metrics(&line, 48, &mut ())?[0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub mod ergodic {
    pub use viewcast_engine::ergodic::{Density, ErgodicScorer, Gradients};
}

/// How far a body's sensors are from seeing an objective, for batches of states.
///
/// ```
/// use viewcast::{Cloud, Engine, Pose3, SensorModel, visibility::*};
///
/// let mut scorer = VisibilityScorer::new(&Engine::new(&Default::default())?, &SensorModel::front_and_back(), [1; 3])?;
/// let states = [[0.0, 0.0, 1.5], [0.0, 0.0, 4.0]].map(|place| Pose3::facing(place, [1.0, 0.0, 0.0]));
/// let sights = scorer.sights(&states, &Cloud::new(vec![[0.0; 3]])?, &mut ())?;
/// assert!(sights[0].distance < 1e-9 && sights[0].sensor == 1, "the back sensor has it at its standoff");
/// assert!((sights[1].distance - 2.5).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub mod visibility {
    pub use viewcast_engine::visibility::{Sight, VisibilityScorer};
}

/// Drivers for real masts and cameras.
///
/// ```no_run
/// use std::time::Duration;
/// use viewcast::{Pointing, drivers::*, hal::Mast};
///
/// let connection = Connection::new(MastProtocol::Dynamixel([1, 2]), "/dev/ttyUSB0");
/// let mut mast = PanTilt::open(&connection, &PanTiltSettings::default(), &Context::default())?;
/// mast.point(Pointing { pan: 0.3, tilt: 0.5 }, Duration::from_secs(5))?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub mod drivers {
    pub use viewcast_drivers::{
        Axis, Connection, Context, FolderCamera, FolderSettings, GStreamerCamera, GStreamerSettings, MastProtocol,
        OpenError, PanTilt, PanTiltSettings, Rectifier,
    };
}

pub mod rocks;

/// Reads users' files.
pub mod formats {
    pub use viewcast_formats::{
        CameraFile, FormatError, MapOptions, mark_holes, read_calibration, read_camera, read_cloud, read_cube,
        read_cube_on, read_heights, read_map, read_mask, read_pairs, read_path, read_path_on, read_photo, read_raster,
        read_spectrum, read_states, read_surface, read_views, read_wavelengths,
    };
}

/// So that the manual's Rust examples are tested too.
#[cfg(doctest)]
#[doc = include_str!("../docs/explore.md")]
#[doc = include_str!("../docs/gp.md")]
#[doc = include_str!("../docs/inspect.md")]
#[doc = include_str!("../docs/mast.md")]
#[doc = include_str!("../docs/rocks.md")]
#[doc = include_str!("../docs/rover.md")]
#[doc = include_str!("../docs/survey.md")]
struct Manual;
