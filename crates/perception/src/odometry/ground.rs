//! Implements monocular visual odometry, which gets each corner's depth by assuming that it lies on level ground.

use viewcast_core::{Frame, InvalidInput, Pointing, Rig, Transform};

use super::{Odometer, StereoOdometer, Tracking, prepared::PreparedImage, stereo::Landmark};

/// The ground's height has a standard deviation of this fraction of the camera's height.
const GROUND_ROUGHNESS: f64 = 0.01;
/// Corners further out than this many camera heights are left out.
const MAX_DEPTH_IN_HEIGHTS: f64 = 6.0;

/// Monocular odometry. The scale comes from the camera's height, so accuracy depends on that height and on the ground
/// being flat. It detects no obstacles, and fails on a frame whose size differs from the rig's.
#[derive(Clone, Debug)]
pub struct GroundOdometer(StereoOdometer);

impl GroundOdometer {
    /// An odometer that has seen nothing yet.
    pub fn new(rig: &Rig) -> Result<Self, InvalidInput> {
        StereoOdometer::new(rig).map(Self)
    }
}

impl Odometer for GroundOdometer {
    fn track(&mut self, frame: &Frame, pointing: Pointing, guess: &Transform) -> Tracking {
        let on_ground = |rig: &Rig, _: &PreparedImage, pixel: [usize; 2]| {
            landmark(rig, pointing, pixel.map(|coordinate| coordinate as f64))
        };
        let tracking = self.0.advance(self.0.prepare(&frame.left), pointing, guess, on_ground);
        Tracking { points: Vec::new(), ..tracking }
    }

    fn restart(&mut self, rig: &Rig) {
        self.0.restart(rig);
    }
}

/// The landmark of a pixel that shows level ground, with the disparity that the rig's baseline would give it.
pub(super) fn landmark(rig: &Rig, pointing: Pointing, pixel: [f64; 2]) -> Option<Landmark> {
    let [fx, fy] = rig.camera.focal();
    let [x, y] = [0, 1].map(|axis| (pixel[axis] - rig.camera.centre()[axis]) / rig.camera.focal()[axis]);
    let downwards = rig.body_from_camera(pointing).rotation[2].map(|up| -up);
    // This is the camera's height divided by the depth at which the pixel's ray meets the ground.
    let inverse_depth = downwards[0] * x + downwards[1] * y + downwards[2];
    let scale = fx * rig.baseline / rig.camera_height;
    (inverse_depth > 1.0 / MAX_DEPTH_IN_HEIGHTS).then(|| Landmark {
        pixel,
        disparity: scale * inverse_depth,
        disparity_gradient: [scale * downwards[0] / fx, scale * downwards[1] / fy],
        disparity_variance: (GROUND_ROUGHNESS * scale * inverse_depth).powi(2),
    })
}
