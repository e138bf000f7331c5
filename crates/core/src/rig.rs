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
/// The left camera lies where the mast's axes cross. A [fixed camera](crate::FixedCamera::rig) is one whose mast never moves.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rig {
    /// The model of both cameras.
    pub camera: Camera,
    /// Metres from the left camera to the right one.
    pub baseline: f64,
    /// Metres from the ground to the cameras.
    pub camera_height: f64,
    /// Metres from the body's origin to the left camera: forward, and to the left. A mast stands on the origin.
    pub camera_position: [f64; 2],
    /// Radians about the optical axis, with the image's left side up.
    pub camera_roll: f64,
    /// A box around the rover's own body: the minimum and maximum metres forward, to the left, and up.
    pub body: [[f64; 2]; 3],
}

impl Default for Rig {
    fn default() -> Self {
        Self {
            camera: Camera::default(),
            baseline: 0.3,
            camera_height: 1.4,
            camera_position: [0.0; 2],
            camera_roll: 0.0,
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
        InvalidInput::check("camera_roll", self.camera_roll.to_degrees(), -360.0..=360.0)?;
        for metres in self.camera_position {
            InvalidInput::check("camera_position", metres, -1e3..=1e3)?;
        }
        for [min, max] in self.body {
            InvalidInput::check("body", min, -1e3..=1e3)?;
            InvalidInput::check("body", max, min..=1e3)?;
        }
        if self.body[2][1] >= self.camera_height {
            return Err(InvalidInput::new("body", "must end below the camera"));
        }
        Ok(())
    }

    /// The left camera's centre in the body's frame.
    pub fn camera_centre(&self) -> [f64; 3] {
        [self.camera_position[0], self.camera_position[1], self.camera_height]
    }

    /// The pose of the left camera, which has x right, y down and z forward.
    pub fn body_from_camera(&self, Pointing { pan, tilt }: Pointing) -> Transform {
        let (sin_pan, cos_pan) = pan.sin_cos();
        let (sin_tilt, cos_tilt) = tilt.sin_cos();
        let (sin_roll, cos_roll) = self.camera_roll.sin_cos();
        let upright = [
            [sin_pan, -sin_tilt * cos_pan, cos_tilt * cos_pan],
            [-cos_pan, -sin_tilt * sin_pan, cos_tilt * sin_pan],
            [0.0, -cos_tilt, -sin_tilt],
        ];
        let rolled = |[right, down, ahead]: [f64; 3]| {
            [cos_roll * right + sin_roll * down, cos_roll * down - sin_roll * right, ahead]
        };
        Transform { rotation: upright.map(rolled), translation: self.camera_centre() }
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
    fn a_rolled_camera_has_the_axes_of_its_view() {
        let rig = Rig { camera_roll: 0.4, ..Rig::default() };
        let found = rig.body_from_camera(Pointing { pan: -0.7, tilt: 0.6 }).rotation;
        let expected = View { roll: 0.4, ..View::new(0.0, 0.0, 0.0, -0.7, 0.6) }.level_from_camera().rotation;
        assert!(found.as_flattened().iter().zip(expected.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-12));
    }

    #[test]
    fn the_body_hides_the_ground_just_beyond_its_edge() {
        let hides = |ahead: f64| Rig::default().hides([0.0, 0.0, 1.4], [ahead, 0.0, 0.0], 0.0);
        assert!(hides(0.43) && !hides(0.45) && hides(-1.1) && !hides(-1.2));
    }
}
