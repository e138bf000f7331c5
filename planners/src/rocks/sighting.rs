//! From a detection to a place on the ground.

use viewcast_core::{Frame, Pointing, Pose, Rig, Transform};
use viewcast_perception::rocks::{Descriptor, Detection, Template};

/// How far a rock's visible middle lies above the ground, and before its centre, in its sizes.
pub(super) const LIFT: f64 = 0.18;
const FRONT: f64 = 0.25;
/// Pixels from the image's edge within which a rock may be cut by it.
const EDGE: usize = 5;
/// The share by which a rock's disparity may differ from the ground plane's.
const RELIEF: f64 = 0.3;
/// Metres round the body that count as the body.
const MARGIN: f64 = 0.05;

/// What is unsure about where the camera is: the body's x, y and heading, its slopes ahead and to the left, and the
/// errors of the mast's pan and tilt.
pub(super) type Attitude = [f64; 7];

pub(super) fn world_from_camera(rig: &Rig, attitude: &Attitude, Pointing { pan, tilt }: Pointing) -> Transform {
    let [x, y, heading, ahead, left, pan_error, tilt_error] = *attitude;
    let rotation = nalgebra::Rotation3::from_euler_angles(left, -ahead, 0.0).into_inner().transpose().into();
    Transform::from(Pose { x, y, heading })
        * Transform { rotation, translation: [0.0; 3] }
        * rig.body_from_camera(Pointing { pan: pan + pan_error, tilt: tilt + tilt_error })
}

/// The direction of a pixel, at a depth of 1.
pub(super) fn ray(rig: &Rig, pixel: [f64; 2]) -> [f64; 3] {
    let [x, y] = [0, 1].map(|axis| (pixel[axis] - rig.camera.centre()[axis]) / rig.camera.focal()[axis]);
    [x, y, 1.0]
}

/// A detection, measured.
#[derive(Clone, Debug)]
pub(super) struct Seen {
    pub detection: Detection,
    pub descriptor: Descriptor,
    /// By stereo.
    pub depth: Option<f64>,
    ray: [f64; 3],
    /// Its longer side, at a depth of 1.
    span: f64,
}

/// Where a rock is if the camera is at some place.
pub(super) struct Fix {
    pub position: [f64; 2],
    pub size: f64,
    pub depth: f64,
}

impl Seen {
    /// Leaves out what lies on the rover itself or in the sky, then what lies mostly inside a larger box, and then what
    /// the image's edge cuts.
    pub fn all(rig: &Rig, frame: &Frame, pointing: Pointing, detections: &[Detection], by_stereo: bool) -> Vec<Self> {
        let body_from_camera = rig.body_from_camera(pointing);
        let size = [frame.left.width(), frame.left.height()];
        let on_ground = |detection: &Detection| {
            let [width, height] = [0, 1].map(|axis| detection.extent()[axis] / rig.camera.focal()[axis]);
            let descriptor = Descriptor::of(&frame.left, detection);
            let ray = ray(rig, detection.middle());
            let seen = Self { detection: *detection, descriptor, depth: None, ray, span: width.max(height) };
            let Fix { position: [x, y], depth, .. } = seen.fix(&body_from_camera)?;
            (!rig.hides(body_from_camera.translation, [x, y, 0.0], MARGIN)).then_some((seen, depth))
        };
        let found: Vec<_> = detections.iter().filter_map(on_ground).collect();
        let is_whole = |own: &Detection| {
            (0..2).all(|axis| own.bounds[0][axis] >= EDGE && own.bounds[1][axis] + EDGE <= size[axis])
                && !found.iter().any(|(other, _)| own.is_mostly_inside(&other.detection))
        };
        let measure = |(seen, depth): &(Self, f64)| Self {
            depth: by_stereo.then(|| stereo(rig, frame, &seen.detection, *depth)).flatten(),
            ..seen.clone()
        };
        found.iter().filter(|(seen, _)| is_whole(&seen.detection)).map(measure).collect()
    }

    pub fn fix(&self, world_from_camera: &Transform) -> Option<Fix> {
        let eye = world_from_camera.translation;
        let ahead = world_from_camera.apply(self.ray);
        let way = [0, 1, 2].map(|axis| ahead[axis] - eye[axis]);
        let (depth, behind) = match self.depth {
            Some(depth) => (depth, FRONT * self.span * depth),
            None => (eye[2] / (LIFT * self.span - way[2]), 0.0),
        };
        let position = [0, 1].map(|axis| eye[axis] + (depth + behind) * way[axis]);
        (depth > 0.0 && depth.is_finite()).then_some(Fix { position, size: self.span * depth, depth })
    }
}

/// The depth of the middle of a rock, which lies near `expected`.
fn stereo(rig: &Rig, frame: &Frame, detection: &Detection, expected: f64) -> Option<f64> {
    let centre = detection.centre();
    let product = rig.camera.focal()[0] * rig.baseline;
    let [x, y] = centre.map(|pixel| pixel as f64);
    let disparity = product / expected;
    // A match in what is left of a search that leaves the right image would be a wrong one.
    if x - detection.size[0] as f64 / 2.0 < (1.0 + RELIEF / 2.0) * disparity {
        return None;
    }
    let template = Template::cut(&frame.left, centre, detection.size.map(|pixels| pixels * 2 / 5))?;
    let [found, _] =
        template.find(frame.right.as_ref()?, [x - disparity, y], [(RELIEF * disparity) as usize + 2, 0])?;
    (found < x).then(|| product / (x - found))
}
