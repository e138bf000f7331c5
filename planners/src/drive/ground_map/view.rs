//! Works out which ground points a stereo frame shows well enough for the drive's hazard map to judge them clear. A
//! point must be in range, inside both images, and not hidden by the rover.

use viewcast_core::{Pointing, Pose, Rig};

use super::in_body_frame;
use crate::{
    drive::{DriveSettings, aim::Aim},
    geometry::distance,
};

/// Ground can be judged clear within this many camera heights. Further off, an obstacle gives few stereo points, so
/// their absence says nothing.
const MAX_CLEAR_RANGE: f64 = 2.5;
/// Stereo points are used within this many camera heights.
const MAX_POINT_RANGE: f64 = 3.5;
/// The fraction of an image's side, at each edge, in which stereo finds nothing.
const IMAGE_BORDER: f64 = 0.03;

pub(in crate::drive) struct StereoView {
    /// The one rig, or that of each fixed camera.
    rigs: Vec<Rig>,
    steers_by_yaw: bool,
    max_range: f64,
}

impl StereoView {
    pub fn new(settings: &DriveSettings) -> Self {
        let rigs: Vec<Rig> = settings.aims([0.0], &[0.0]).iter().map(|aim| settings.rig_of(aim.camera)).collect();
        let max_range = rigs.iter().map(clear_range).fold(0.0, f64::max);
        Self { rigs, steers_by_yaw: settings.steers_by_yaw(), max_range }
    }

    pub fn rig(&self, camera: Option<usize>) -> &Rig {
        &self.rigs[camera.unwrap_or(0)]
    }

    /// The distance in metres within which ground can be judged clear.
    pub fn max_range(&self) -> f64 {
        self.max_range
    }

    /// The distance in metres within which stereo points are used.
    pub fn max_point_range(&self) -> f64 {
        self.max_range * MAX_POINT_RANGE / MAX_CLEAR_RANGE
    }

    /// Whether both cameras show a point of the ground, given as metres ahead of the body and to its left.
    pub fn shows(&self, Aim { camera, pointing }: Aim, ground: [f64; 2]) -> bool {
        let turn = if self.steers_by_yaw { pointing.pan } else { 0.0 };
        let turned = Pose { heading: turn, ..Pose::default() };
        let pointing = Pointing { pan: pointing.pan - turn, ..pointing };
        self.pixel_of(camera, pointing, in_body_frame(turned, ground)).is_some()
    }

    /// The pixel of a ground point in the left image, if both cameras show the point.
    pub fn pixel_of(&self, camera: Option<usize>, pointing: Pointing, [ahead, left]: [f64; 2]) -> Option<[usize; 2]> {
        let rig @ Rig { camera, baseline, .. } = self.rig(camera);
        let point = [ahead, left, 0.0];
        let [right, down, depth] = rig.body_from_camera(pointing).inverse().apply(point);
        let project = |axis: usize, metres: f64| {
            let pixel = camera.centre()[axis] + camera.focal()[axis] * metres / depth;
            let fraction = pixel / [camera.width(), camera.height()][axis] as f64;
            (IMAGE_BORDER..1.0 - IMAGE_BORDER).contains(&fraction).then_some(pixel as usize)
        };

        let is_visible = depth > 0.0
            && distance(rig.camera_position, [ahead, left]) <= clear_range(rig)
            && project(0, right - baseline).is_some()
            && !rig.hides(rig.camera_centre(), point, 0.0);
        if is_visible { Some([project(0, right)?, project(1, down)?]) } else { None }
    }
}

fn clear_range(rig: &Rig) -> f64 {
    // A longer lens than the default rover's sees as well from further away.
    let magnification = rig.camera.focal()[0] / Rig::default().camera.focal()[0];
    MAX_CLEAR_RANGE * rig.camera_height * magnification.clamp(1.0, 4.0)
}
