//! Converts a rock detection (a box in an image) into a position and a size on the ground, for the rock catalogue. It
//! uses the stereo depth if there is one, and otherwise assumes level ground.

use viewcast_core::{Frame, Pointing, Pose, Rig, Transform};
use viewcast_perception::rocks::{Descriptor, Detection, Template};

/// The middle of a rock's visible face lies this fraction of its size above the ground.
pub(super) const CENTRE_HEIGHT: f64 = 0.18;
/// The middle of the visible face lies this fraction of the rock's size in front of its centre.
const FACE_OFFSET: f64 = 0.25;
/// A rock within this many pixels of the image's edge may be cut off by it.
const EDGE_MARGIN: usize = 5;
/// The fraction by which a rock's disparity may differ from the ground plane's.
const MAX_DISPARITY_CHANGE: f64 = 0.3;
/// Anything within this many metres of the body counts as the body.
const BODY_MARGIN: f64 = 0.05;

/// The uncertain quantities that fix the camera's pose: the body's x, y and heading, its slopes ahead and to the left,
/// and the errors of the mast's pan and tilt.
pub(super) type RoverState = [f64; 7];

pub(super) fn world_from_camera(rig: &Rig, state: &RoverState, pointing: Pointing) -> Transform {
    let [x, y, heading, slope_ahead, slope_left, pan_error, tilt_error] = *state;
    let rotation =
        nalgebra::Rotation3::from_euler_angles(slope_left, -slope_ahead, 0.0).into_inner().transpose().into();
    let level_from_body = Transform { rotation, translation: [0.0; 3] };
    let true_pointing = Pointing { pan: pointing.pan + pan_error, tilt: pointing.tilt + tilt_error };
    Transform::from(Pose { x, y, heading }) * level_from_body * rig.body_from_camera(true_pointing)
}

/// The direction of a pixel in the camera's frame, at a depth of 1.
pub(super) fn ray(rig: &Rig, pixel: [f64; 2]) -> [f64; 3] {
    let [x, y] = [0, 1].map(|axis| (pixel[axis] - rig.camera.centre()[axis]) / rig.camera.focal()[axis]);
    [x, y, 1.0]
}

/// A detection, with what the frame tells of its direction, its size and its appearance.
#[derive(Clone, Debug)]
pub(super) struct Measurement {
    pub detection: Detection,
    pub descriptor: Descriptor,
    pub stereo_depth: Option<f64>,
    ray: [f64; 3],
    /// Its longer side, at a depth of 1.
    angular_size: f64,
}

/// Where a measured rock is and how large, for one pose of the camera.
pub(super) struct Location {
    pub position: [f64; 2],
    pub size: f64,
    pub depth: f64,
}

impl Measurement {
    /// Measures a frame's detections. It leaves out any that lies on the rover itself or in the sky, then any that lies
    /// mostly inside a larger one, and any that the image's edge cuts.
    pub fn all(rig: &Rig, frame: &Frame, pointing: Pointing, detections: &[Detection], use_stereo: bool) -> Vec<Self> {
        let body_from_camera = rig.body_from_camera(pointing);
        let mut on_ground = Vec::new();
        for detection in detections {
            let measurement = Self::new(rig, frame, detection);
            if let Some(Location { position: [x, y], depth, .. }) = measurement.locate(&body_from_camera)
                && !rig.hides(body_from_camera.translation, [x, y, 0.0], BODY_MARGIN)
            {
                on_ground.push((measurement, depth));
            }
        }

        let image_size = [frame.left.width(), frame.left.height()];
        let mut measurements = Vec::new();
        for (measurement, ground_depth) in &on_ground {
            let detection = &measurement.detection;
            let [min, max] = detection.bounds;
            let is_cut = (0..2).any(|axis| min[axis] < EDGE_MARGIN || max[axis] + EDGE_MARGIN > image_size[axis]);
            if is_cut || on_ground.iter().any(|(other, _)| detection.is_mostly_inside(&other.detection)) {
                continue;
            }
            let stereo_depth = if use_stereo { stereo_depth(rig, frame, detection, *ground_depth) } else { None };
            measurements.push(Self { stereo_depth, ..measurement.clone() });
        }
        measurements
    }

    fn new(rig: &Rig, frame: &Frame, detection: &Detection) -> Self {
        let [width, height] = [0, 1].map(|axis| detection.extent()[axis] / rig.camera.focal()[axis]);
        Self {
            detection: *detection,
            descriptor: Descriptor::of(&frame.left, detection),
            stereo_depth: None,
            ray: ray(rig, detection.middle()),
            angular_size: width.max(height),
        }
    }

    /// Locates the rock by its stereo depth, or else on level ground. That fails for a ray that misses the ground.
    pub fn locate(&self, world_from_camera: &Transform) -> Option<Location> {
        let origin = world_from_camera.translation;
        let ahead = world_from_camera.apply(self.ray);
        let direction = [0, 1, 2].map(|axis| ahead[axis] - origin[axis]);

        let (depth, face_to_centre) = match self.stereo_depth {
            Some(depth) => (depth, FACE_OFFSET * self.angular_size * depth),
            None => (origin[2] / (CENTRE_HEIGHT * self.angular_size - direction[2]), 0.0),
        };
        let position = [0, 1].map(|axis| origin[axis] + (depth + face_to_centre) * direction[axis]);
        (depth > 0.0 && depth.is_finite()).then_some(Location { position, size: self.angular_size * depth, depth })
    }
}

/// The depth of the middle of a rock, by matching it in the right image near the depth that is `expected`.
fn stereo_depth(rig: &Rig, frame: &Frame, detection: &Detection, expected: f64) -> Option<f64> {
    let centre = detection.centre();
    let [x, y] = centre.map(|pixel| pixel as f64);
    let focal_baseline = rig.camera.focal()[0] * rig.baseline;
    let disparity = focal_baseline / expected;
    // If the search would run off the right image, any match in the rest of it would be a wrong one.
    if x - detection.size[0] as f64 / 2.0 < (1.0 + MAX_DISPARITY_CHANGE / 2.0) * disparity {
        return None;
    }

    let template = Template::cut(&frame.left, centre, detection.size.map(|pixels| pixels * 2 / 5))?;
    let radius = [(MAX_DISPARITY_CHANGE * disparity) as usize + 2, 0];
    let [right_x, _] = template.find(frame.right.as_ref()?, [x - disparity, y], radius)?;
    (right_x < x).then(|| focal_baseline / (x - right_x))
}
