//! Describes a rover's camera rig (its stereo cameras on a pan-tilt mast, and the box around its chassis), and the
//! frames that the cameras capture.

use crate::{Camera, GreyImage, InvalidInput, Pointing, Transform};

/// The images of one exposure. They are undistorted, and a stereo pair is rectified.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// The image of the camera on the mast's axes.
    pub left: GreyImage,
    /// The image of the camera to its right, if there is one.
    pub right: Option<GreyImage>,
}

impl Frame {
    /// Makes a frame from one image or a stereo pair.
    pub fn new(left: GreyImage, right: Option<GreyImage>) -> Self {
        Self { left, right }
    }
}

/// The cameras, and how they are mounted on the rover's body. The default is the Athena rover's.
///
/// The left camera lies where the mast's axes cross, straight above the body's origin.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rig {
    /// The model of both cameras.
    pub camera: Camera,
    /// Metres from the left camera to the right one.
    pub baseline: f64,
    /// Metres from the ground to the cameras.
    pub camera_height: f64,
    /// A box around the rover's own body: the minimum and maximum metres forward, to the left, and up.
    pub body: [[f64; 2]; 3],
}

impl Default for Rig {
    fn default() -> Self {
        Self {
            camera: Camera::default(),
            baseline: 0.3,
            camera_height: 1.4,
            body: [[-0.8, 0.3], [-0.35, 0.35], [0.0, 0.45]],
        }
    }
}

impl Rig {
    /// The default rig with the camera at this height in metres. For a camera lower than the default, the body and the
    /// baseline shrink in proportion.
    pub fn for_camera_height(camera_height: f64) -> Self {
        let athena = Self::default();
        let scale = (camera_height / athena.camera_height).min(1.0);
        let body = athena.body.map(|range| range.map(|metres| metres * scale));
        Self { camera_height, baseline: athena.baseline * scale, body, ..athena }
    }

    /// Returns an error for the first value that is out of range.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        InvalidInput::check("camera_height", self.camera_height, 1e-3..=1e6)?;
        InvalidInput::check("baseline", self.baseline, 1e-3..=1e3)?;
        for [min, max] in self.body {
            InvalidInput::check("body", min, -1e3..=1e3)?;
            InvalidInput::check("body", max, min..=1e3)?;
        }
        if self.body[2][1] >= self.camera_height {
            return Err(InvalidInput::new("body", "must end below the camera"));
        }
        Ok(())
    }

    /// The pose of the left camera, which has x right, y down and z forward.
    pub fn body_from_camera(&self, Pointing { pan, tilt }: Pointing) -> Transform {
        let (sin_pan, cos_pan) = pan.sin_cos();
        let (sin_tilt, cos_tilt) = tilt.sin_cos();
        Transform {
            rotation: [
                [sin_pan, -sin_tilt * cos_pan, cos_tilt * cos_pan],
                [-cos_pan, -sin_tilt * sin_pan, cos_tilt * sin_pan],
                [0.0, -cos_tilt, -sin_tilt],
            ],
            translation: [0.0, 0.0, self.camera_height],
        }
    }

    /// Whether the rover's body, enlarged by `margin` metres on every side, blocks the line from `eye` to `point`. Both
    /// are in the body frame.
    #[doc(hidden)]
    pub fn hides(&self, eye: [f64; 3], point: [f64; 3], margin: f64) -> bool {
        let mut enters = 0f64;
        let mut leaves = 1f64;
        for (axis, [min, max]) in self.body.into_iter().enumerate() {
            let [a, b] = [min - margin, max + margin].map(|face| (face - eye[axis]) / (point[axis] - eye[axis]));
            enters = enters.max(a.min(b));
            leaves = leaves.min(a.max(b));
        }
        enters < leaves
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Pose, View};

    #[test]
    fn the_optical_axis_meets_the_ground_at_the_views_target() {
        let rig = Rig::default();
        let pose = Pose { x: 3.0, y: -2.0, heading: 2.1 };
        let pointing = Pointing { pan: -0.7, tilt: 0.6 };
        let world_from_camera = Transform::from(pose) * rig.body_from_camera(pointing);
        let [x, y] = View::new(pose.x, pose.y, pose.heading, pointing.pan, pointing.tilt).target(1.4).unwrap();
        let [right, down, ahead] = world_from_camera.inverse().apply([x, y, 0.0]);
        assert!(right.abs() < 1e-12 && down.abs() < 1e-12 && (ahead - 1.4 / 0.6f64.sin()).abs() < 1e-12);
        assert!(world_from_camera.apply([0.0, 1.0, 0.0])[2] < 1.4, "y is down");
        assert!(rig.body_from_camera(Pointing::default()).apply([1.0, 0.0, 0.0])[1] < 0.0, "x is right");
    }

    #[test]
    fn the_body_hides_the_ground_just_beyond_its_edge() {
        let hides = |ahead: f64| Rig::default().hides([0.0, 0.0, 1.4], [ahead, 0.0, 0.0], 0.0);
        assert!(hides(0.43) && !hides(0.45) && hides(-1.1) && !hides(-1.2));
    }
}
