//! Finds the pixels of a rendered view that the rover's own chassis hides. The chassis (the *body*) is modelled as a
//! box, so it covers one span of each image row.

use std::ops::Range;

use super::{pose::CameraPose, scene::Scene};

/// An edge in the image, as `[a, b, c]`. Pixels on its inner side have `a * column + b * row + c >= 0`.
type Side = [f64; 3];

/// The hidden pixels of each row.
pub(crate) fn hidden_spans(scene: &Scene, pose: &CameraPose) -> impl Iterator<Item = Range<usize>> {
    let faces = visible_faces(scene, pose);
    let last_column = scene.camera.width() as f64 - 1.0;
    (0..scene.camera.height()).map(move |row| {
        let spans = faces.iter().filter_map(|sides| span_of(sides, row as f64, last_column));
        spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
    })
}

/// The four image edges of each face that is turned towards the camera. A camera inside the box sees none.
fn visible_faces(scene: &Scene, pose: &CameraPose) -> Vec<[Side; 4]> {
    let body = scene.settings.body_box();
    let is_solid = body.iter().all(|[min, max]| min < max);
    let Some(body_from_camera) = pose.body_from_camera.filter(|_| pose.masks_body && is_solid) else {
        return Vec::new();
    };

    let [fx, fy] = scene.camera.focal();
    let [cx, cy] = scene.camera.centre();
    let eye = body_from_camera.translation;
    let rays: [Side; 3] = body_from_camera.rotation.map(|[x, y, z]| [x / fx, y / fy, z - x * cx / fx - y * cy / fy]);

    let face = |axis: usize| {
        let gap = eye[axis].clamp(body[axis][0], body[axis][1]) - eye[axis];
        // A ray meets the face's plane at eye + ray * gap / ray[axis], which must lie within the other two ranges.
        let side = |other: usize, end: usize| {
            let offset = (body[other][end] - eye[other]) * gap.signum();
            let inwards = [1.0, -1.0][end];
            [0, 1, 2].map(|term| inwards * (gap.abs() * rays[other][term] - offset * rays[axis][term]))
        };

        let first = (axis + 1) % 3;
        let second = (axis + 2) % 3;
        (gap != 0.0).then(|| [side(first, 0), side(first, 1), side(second, 0), side(second, 1)])
    };
    (0..3).filter_map(face).collect()
}

fn span_of(sides: &[Side; 4], row: f64, last_column: f64) -> Option<Range<usize>> {
    let mut first = 0f64;
    let mut last = last_column;
    for &[a, b, c] in sides {
        let crossing = (b * row + c) / a.abs().max(1e-30);
        if a >= 0.0 {
            first = first.max(-crossing);
        } else {
            last = last.min(crossing);
        }
    }
    (first <= last).then(|| first.ceil() as usize..last as usize + 1).filter(|span| !span.is_empty())
}
