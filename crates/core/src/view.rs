//! Defines a view, the candidate that the engine scores: a rover's pose with its mast's pan and tilt, or a free
//! camera's full pose.

use nalgebra::Vector3;

use crate::{InvalidInput, Pose3, Transform, limits};

/// From the axes of a camera (right, down, forward) to those of a body that faces the same way (forward, left, up).
const BODY_FROM_OPTICAL: Transform =
    Transform { rotation: [[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]], translation: [0.0; 3] };

/// A rover's pose and its mast's pan and tilt; or, if [`z`](Self::z) is set, the full pose of a free camera.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// Metres east.
    pub x: f64,
    /// Metres north.
    pub y: f64,
    /// The rover's heading, in radians counter-clockwise from east.
    pub heading: f64,
    /// Radians to the left of the heading.
    pub pan: f64,
    /// Radians below the horizontal plane of the rover's body.
    pub tilt: f64,
    /// Radians about the optical axis, with the image's left side up.
    pub roll: f64,
    /// The camera's height. If `None`, the rover rests on the ground at (x, y). If set, there is no rover: the camera's
    /// centre is at (x, y, z), and the angles are relative to the horizontal.
    pub z: Option<f64>,
    /// Which of the robot's [fixed cameras](crate::FixedCamera) takes the view, counted from 0. If `None`, the camera
    /// on the mast does.
    pub camera: Option<usize>,
}

impl View {
    /// Makes a view from a rover on the ground. Functions that take a view check it with [`View::validate`].
    pub fn new(x: f64, y: f64, heading: f64, pan: f64, tilt: f64) -> Self {
        Self { x, y, heading, pan, tilt, roll: 0.0, z: None, camera: None }
    }

    /// A camera's whole pose. The camera has x right, y down and z forward.
    pub fn from_camera(world_from_camera: Transform) -> Self {
        let [x, y, z] = world_from_camera.translation;
        let column = |index: usize| world_from_camera.rotation.map(|row| row[index]);
        let forward = column(2);
        let right = column(0);

        // For a camera that looks straight up or down, yaw and roll are the same rotation, so the right axis gives it.
        let horizontal = forward[0].hypot(forward[1]);
        let heading = if horizontal > 1e-9 { forward[1].atan2(forward[0]) } else { right[0].atan2(-right[1]) };
        let unrolled = Self { z: Some(z), ..Self::new(x, y, heading, 0.0, (-forward[2]).atan2(horizontal)) };

        let axes = unrolled.level_from_camera().rotation;
        let right_along = |axis: usize| Vector3::from(axes.map(|row| row[axis])).dot(&Vector3::from(right));
        let roll = right_along(1).atan2(right_along(0));
        // Rounding must not turn a level camera into a rolled one, which takes the slower renderer.
        Self { roll: if roll.abs() < 1e-12 { 0.0 } else { roll }, ..unrolled }
    }

    /// The camera's rotation in the world, with no translation, assuming that the rover is level.
    pub fn level_from_camera(&self) -> Transform {
        let facing = Pose3 { position: [0.0; 3], yaw: self.yaw(), pitch: self.tilt, roll: self.roll };
        Transform::from(facing) * BODY_FROM_OPTICAL
    }

    /// Rejects NaN and numbers too large to compute with.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        let values = [
            ("x", self.x),
            ("y", self.y),
            ("z", self.z.unwrap_or(0.0)),
            ("heading", self.heading.to_degrees()),
            ("pan", self.pan.to_degrees()),
            ("tilt", self.tilt.to_degrees()),
            ("roll", self.roll.to_degrees()),
        ];
        for (name, value) in values {
            InvalidInput::check(name, value, -limits::COORDINATE..=limits::COORDINATE)?;
        }
        Ok(())
    }

    /// The camera's direction over the ground, in radians counter-clockwise from east.
    pub fn yaw(&self) -> f64 {
        self.heading + self.pan
    }

    /// Where the optical axis of a camera `height` metres up meets level ground, if it points below the horizon.
    pub fn target(&self, height: f64) -> Option<[f64; 2]> {
        let (down, ahead) = self.tilt.sin_cos();
        let (north, east) = self.yaw().sin_cos();
        let distance = height * ahead / down;
        (down > 0.0).then_some([self.x + distance * east, self.y + distance * north])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_pose_comes_back_from_its_transform() {
        for (tilt, roll) in [(35.0, 0.0), (-50.0, 25.0), (90.0, 40.0), (-90.0, 0.0), (120.0, 170.0), (89.99999, -10.0)]
        {
            let view = View { roll: f64::to_radians(roll), ..View::new(0.0, 0.0, 1.0, 0.7, f64::to_radians(tilt)) };
            let given = view.level_from_camera();
            let found = View::from_camera(given).level_from_camera();
            let mut entries = found.rotation.as_flattened().iter().zip(given.rotation.as_flattened());
            assert!(entries.all(|(a, b)| (a - b).abs() < 1e-9), "{tilt} {roll}");
        }
        let rolled = View { roll: 0.3, ..View::default() }.level_from_camera();
        assert!(rolled.apply([-1.0, 0.0, 0.0])[2] > 0.0, "the left side is up");
    }

    #[test]
    fn pan_is_to_the_left_and_tilt_is_down() {
        let [x, y] = View::new(1.0, 2.0, 0.0, 90f64.to_radians(), 45f64.to_radians()).target(1.4).unwrap();
        assert!((x - 1.0).abs() < 1e-12 && (y - 3.4).abs() < 1e-12);
        assert_eq!(View::new(0.0, 0.0, 0.0, 0.0, -0.1).target(1.4), None);
    }
}
