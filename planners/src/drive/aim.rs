//! Says where a drive can look, and takes a frame there, for each kind of steering.

use viewcast_core::{Pointing, Pose, Rig, View};

use super::{DriveSettings, settings::clamp_pointing};
use crate::{LoopError, Robot, mast::Steering, robot::Shot};

/// Where a frame is taken from a stop.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Aim {
    /// The number of a fixed camera, if the robot chooses among them.
    pub camera: Option<usize>,
    /// A robot that steers by yaw pans its whole body, from the direction in which it travels.
    pub pointing: Pointing,
}

impl Aim {
    pub fn of_mast(pointing: Pointing) -> Self {
        Self { camera: None, pointing }
    }

    pub fn of_view(view: &View) -> Self {
        Self { camera: view.camera, pointing: Pointing { pan: view.pan, tilt: view.tilt } }
    }
}

impl DriveSettings {
    pub(super) fn has_mast(&self) -> bool {
        self.mast.steering == Steering::Mast
    }

    pub(super) fn steers_by_yaw(&self) -> bool {
        self.mast.steering == Steering::Yaw
    }

    /// The rig of a fixed camera, or else the one rig that there is.
    pub(super) fn rig_of(&self, camera: Option<usize>) -> Rig {
        match (&self.mast.steering, camera) {
            (Steering::Cameras(cameras), Some(index)) => cameras[index].rig(self.rig.body),
            _ => self.rig.clone(),
        }
    }

    /// An aim for each pan at each tilt, or for each fixed camera.
    pub(super) fn aims(&self, pans: impl IntoIterator<Item = f64>, tilts: &[f64]) -> Vec<Aim> {
        let at_tilts = |tilts: &[f64]| {
            let at_pan = |pan: f64| tilts.iter().map(move |&tilt| Aim::of_mast(Pointing { pan, tilt }));
            pans.into_iter().flat_map(at_pan).collect()
        };
        match &self.mast.steering {
            Steering::Mast => at_tilts(tilts),
            Steering::Yaw => at_tilts(&[self.mast.start_tilt]),
            Steering::Cameras(cameras) => {
                let numbered = cameras.iter().enumerate();
                numbered.map(|(index, fixed)| Aim { camera: Some(index), pointing: fixed.pointing() }).collect()
            }
        }
    }

    /// The aim of the first frame.
    pub(super) fn start_aim(&self) -> Aim {
        self.aims([self.mast.start_pan], &[self.mast.start_tilt])[0]
    }

    /// The aim that is most like a pointing.
    pub(super) fn aim_near(&self, pointing: Pointing) -> Aim {
        let axis = |pointing: Pointing| self.rig.body_from_camera(pointing).rotation.map(|row| row[2]);
        let likeness = |aim: &Aim| axis(aim.pointing).iter().zip(axis(pointing)).map(|(a, b)| a * b).sum::<f64>();
        let aims = self.aims([pointing.pan], &[pointing.tilt]);
        aims.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or_default()
    }

    /// What an aim sees from a pose.
    pub(super) fn view(&self, Pose { x, y, heading }: Pose, Aim { camera, pointing }: Aim) -> View {
        let turn = if self.steers_by_yaw() { pointing.pan } else { 0.0 };
        let mut view = View::new(x, y, heading + turn, pointing.pan - turn, pointing.tilt);
        view.camera = camera;
        view
    }

    /// Takes a frame at an aim, or as near to it as the mast can reach. The body does not turn.
    pub(super) fn take(&self, robot: &mut Robot, aim: Aim) -> Result<Shot, LoopError> {
        match self.mast.steering {
            Steering::Mast => robot.look(reachable(robot, aim.pointing)?),
            Steering::Yaw => robot.capture_fixed(None, Pointing { pan: 0.0, ..aim.pointing }),
            Steering::Cameras(_) => robot.capture_fixed(aim.camera, aim.pointing),
        }
    }
}

/// The nearest pointing that the mast can reach. A plan may hold the mast where its encoders last read, which can be
/// slightly beyond a limit.
pub(super) fn reachable(robot: &Robot, pointing: Pointing) -> Result<Pointing, LoopError> {
    let limits = robot.mast_limits()?;
    Ok(clamp_pointing(pointing, limits.pan, limits.tilt))
}
