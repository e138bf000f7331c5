//! Describes a camera that is bolted to a robot's body, of which a robot with no mast may have several.

use crate::{Camera, InvalidInput, Lens, Pointing, Pose, Rig, View};

/// A camera looks over the body if it is this many times as high as the body's top.
const MIN_HEIGHT_OVER_BODY: f64 = 1.1;

/// A camera, or the left one of a stereo pair, that is fixed to the body. Lengths are in metres, and angles in radians.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FixedCamera {
    /// What results call it.
    pub name: String,
    /// Its centre: forward of the body's origin, to the left, and above the ground.
    pub position: [f64; 3],
    /// To the left of the body's forward axis.
    pub pan: f64,
    /// Below the body's horizontal plane.
    pub tilt: f64,
    /// About the optical axis, with the image's left side up.
    pub roll: f64,
    /// The model of its undistorted images.
    pub camera: Camera,
    /// Views are masked to what this lens sees.
    pub lens: Lens,
    /// The distance to the right camera of its pair, or 0 if it has none.
    pub baseline: f64,
}

impl FixedCamera {
    /// The most that one robot may have.
    pub const MAX_COUNT: usize = 16;

    /// The Athena rover's stereo pair, held at this pan and tilt.
    pub fn new(name: impl Into<String>, pan: f64, tilt: f64) -> Self {
        let Rig { camera, baseline, camera_height, .. } = Rig::default();
        let position = [0.0, 0.0, camera_height];
        Self { name: name.into(), position, pan, tilt, roll: 0.0, camera, lens: Lens::Pinhole, baseline }
    }

    /// What it sees from a pose of the rover, if it is number `index` of the robot's cameras.
    pub fn view(&self, index: usize, Pose { x, y, heading }: Pose) -> View {
        View { roll: self.roll, camera: Some(index), ..View::new(x, y, heading, self.pan, self.tilt) }
    }

    /// Its pan and tilt.
    pub fn pointing(&self) -> Pointing {
        Pointing { pan: self.pan, tilt: self.tilt }
    }

    /// This camera on a rover with this box around its body, as [`Rig::body`] gives it. A camera that is no higher than
    /// the body looks out of it, and sees all but the ground beneath it.
    pub fn rig(&self, mut body: [[f64; 2]; 3]) -> Rig {
        let [forward, left, camera_height] = self.position;
        if camera_height < MIN_HEIGHT_OVER_BODY * body[2][1] {
            body[2] = [0.0; 2];
        }
        let nominal = Rig::for_camera_height(camera_height);
        Rig {
            camera: self.camera.clone(),
            baseline: if self.baseline > 0.0 { self.baseline } else { nominal.baseline },
            camera_height,
            camera_position: [forward, left],
            camera_roll: self.roll,
            body,
        }
    }

    /// Returns an error for the first value that is out of range.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        let [forward, left, height] = self.position;
        let values = [
            ("position", forward, -1e3..=1e3),
            ("position", left, -1e3..=1e3),
            ("height", height, 1e-3..=1e6),
            ("pan", self.pan.to_degrees(), -360.0..=360.0),
            ("tilt", self.tilt.to_degrees(), -90.0..=90.0),
            ("roll", self.roll.to_degrees(), -360.0..=360.0),
            ("baseline", self.baseline, 0.0..=1e3),
        ];
        for (name, value, range) in values {
            InvalidInput::check(&format!("the {name} of the camera {:?}", self.name), value, range)?;
        }
        self.lens.validate()
    }
}
