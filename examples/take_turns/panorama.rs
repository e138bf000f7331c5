//! A behaviour of your own: a panorama every so many metres.

use viewcast::{Behaviour, LoopError, Pointing, Pose, Robot, robot::Shot};

const PANS_DEG: [f64; 3] = [-70.0, 0.0, 70.0];
const TILT_DEG: f64 = 20.0;

/// The frames of one panorama, and where the robot estimated that it stood.
pub struct Panorama {
    pub pose: Pose,
    pub shots: Vec<Shot>,
}

pub struct Panoramas {
    spacing: f64,
    last_pose: Option<Pose>,
}

impl Panoramas {
    pub fn every(metres: f64) -> Self {
        Self { spacing: metres, last_pose: None }
    }
}

impl Behaviour for Panoramas {
    type Event = Panorama;

    fn act(&mut self, robot: &mut Robot) -> Result<Option<Panorama>, LoopError> {
        let pose = robot.pose();
        if self.last_pose.is_some_and(|last| (pose.x - last.x).hypot(pose.y - last.y) < self.spacing) {
            return Ok(None);
        }

        let mut shots = Vec::new();
        for pan in PANS_DEG {
            shots.push(robot.look(Pointing { pan: pan.to_radians(), tilt: TILT_DEG.to_radians() })?);
        }
        self.last_pose = Some(pose);
        Ok(Some(Panorama { pose, shots }))
    }
}
