//! Finds the pixels of a rendered view that the rover's own chassis hides. The chassis (the *body*) is modelled as a
//! box, so it covers one span of each image row.

use std::ops::Range;

use viewcast_shaders::layouts::BodyJob;

use super::{edges, pose::CameraPose, scene::Scene};

/// An edge in the image, as `[a, b, c]`. Pixels on its inner side have `a * column + b * row + c >= 0`.
type Side = [f64; 3];

/// The hidden pixels of each row, as `body.wgsl` finds them.
pub(crate) fn hidden_spans(scene: &Scene, pose: &CameraPose) -> impl Iterator<Item = Range<usize>> {
    let job = job(scene, pose);
    let [width, height] = scene.params.size;
    (0..height).map(move |row| {
        let spans = job.faces[..job.face_count as usize].iter().map(|face| edges::clip(face, width, row, 0));
        let hidden = spans.filter(|span| !span.is_empty()).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        hidden.map_or(0..0, |span| span.start as usize..span.end as usize)
    })
}

/// The four image edges of each face that is turned towards the camera. A camera inside the box sees none.
pub(crate) fn job(scene: &Scene, pose: &CameraPose) -> BodyJob {
    let body = scene.settings.body_box();
    let is_solid = body.iter().all(|[min, max]| min < max);
    let Some(body_from_camera) = pose.body_from_camera.filter(|_| pose.masks_body && is_solid) else {
        return BodyJob::default();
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

    let mut job = BodyJob::default();
    for (face, sides) in job.faces.iter_mut().zip((0..3).filter_map(face)) {
        *face = sides.map(|side| edges::edge(side, scene.camera.width(), scene.camera.height()));
        job.face_count += 1;
    }
    job
}
