//! Defines the ways in which a robot can choose where it looks. The search treats each as a mast, whose *pointing* is
//! two numbers:
//!
//! | Steering | In place of pan | In place of tilt |
//! |---|---|---|
//! | Mast | The pan | The tilt |
//! | Yaw | The heading, which may turn without end | The camera's one tilt |
//! | Cameras | The camera's number | 0 |

use std::f64::consts::PI;

use viewcast_core::{FixedCamera, InvalidInput, Path, Pose, View};

use super::MastSettings;
use crate::geometry::bearing;

/// The end of a message that refuses to choose between single cameras and stereo pairs.
pub(crate) const WHY_NOT_MIXED: &str =
    "since one camera is forecast as if it knew the ground's shape, and would win unfairly";

/// What a robot moves in order to look elsewhere.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Steering {
    /// A pan-tilt mast. The body faces as its path says.
    #[default]
    Mast,
    /// The body's heading, on a holonomic base or a multicopter. The camera looks ahead, at the starting tilt. The
    /// robot starts at the path's first heading, or facing any way if the path has none.
    Yaw,
    /// Which of these cameras is processed. The scorer's settings must list the same ones.
    Cameras(Vec<FixedCamera>),
}

impl Steering {
    /// The view from a pose on the path, at a pointing.
    pub(super) fn view(&self, pose: Pose, [pan, tilt]: [f64; 2]) -> View {
        match self {
            Self::Mast => View::new(pose.x, pose.y, pose.heading, pan, tilt),
            Self::Yaw => View::new(pose.x, pose.y, pan, 0.0, tilt),
            Self::Cameras(cameras) => cameras[pan as usize].view(pan as usize, pose),
        }
    }

    /// Whether a plan chooses its first pointing too.
    pub(super) fn has_free_start(&self, path: &Path) -> bool {
        match self {
            Self::Mast => false,
            Self::Yaw => path.waypoints()[0].heading.is_none(),
            Self::Cameras(_) => true,
        }
    }

    pub(super) fn validate(&self) -> Result<(), InvalidInput> {
        let Self::Cameras(cameras) = self else { return Ok(()) };
        InvalidInput::check("the number of fixed cameras", cameras.len() as f64, 1.0..=FixedCamera::MAX_COUNT as f64)?;
        if cameras.iter().any(|fixed| (fixed.baseline > 0.0) != (cameras[0].baseline > 0.0)) {
            return Err(InvalidInput::new(
                "the fixed cameras",
                format!("must all be stereo pairs or all be single, {WHY_NOT_MIXED}"),
            ));
        }
        cameras.iter().try_for_each(FixedCamera::validate)
    }
}

impl MastSettings {
    /// The settings of the mast that the search takes the steering for.
    pub(super) fn as_mast(&self, path: &Path) -> Self {
        match &self.steering {
            Steering::Mast => self.clone(),
            Steering::Yaw => {
                let heading = first_heading(path);
                Self {
                    pan: [heading - PI, heading + PI],
                    tilt: [self.start_tilt; 2],
                    start_pan: heading,
                    slew_rate: self.turn_rate,
                    ..self.clone()
                }
            }
            Steering::Cameras(cameras) => {
                // Steps that are short enough for the camera that looks furthest suit the others too.
                let furthest = (0..cameras.len()).min_by(|&a, &b| cameras[a].tilt.total_cmp(&cameras[b].tilt));
                self.on_cameras([0, cameras.len() - 1], furthest.unwrap_or(0))
            }
        }
    }

    /// The same for a range of the fixed cameras. A step keeps to one camera, as a mast does that cannot move.
    pub(super) fn on_cameras(&self, range: [usize; 2], first: usize) -> Self {
        Self {
            pan: range.map(|camera| camera as f64),
            tilt: [0.0; 2],
            start_pan: first as f64,
            start_tilt: 0.0,
            slew_rate: 0.0,
            nodes: None,
            ..self.clone()
        }
    }
}

/// The path's first heading, or else the direction in which it first moves.
pub(super) fn first_heading(path: &Path) -> f64 {
    let start = path.waypoints()[0];
    let moved = path.waypoints().iter().find(|point| [point.x, point.y] != [start.x, start.y]);
    start.heading.or(moved.map(|point| bearing([start.x, start.y], [point.x, point.y]))).unwrap_or(0.0)
}
