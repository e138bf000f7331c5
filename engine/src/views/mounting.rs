//! Computes a camera's pose in the world from a rover's position and its mast's pan and tilt. The rover's chassis (the
//! *body*) rests on the elevation model, if the map has one.

use viewcast_core::{InvalidInput, Pose, Transform, View};

use super::scene::Scene;

/// Returns the view with its camera's full pose, and `body_from_camera` if the view is a rover's rather than a free
/// camera's.
pub(super) fn camera_of(scene: &Scene, view: &View) -> Result<(View, Option<Transform>), InvalidInput> {
    if view.z.is_some() {
        return Ok((*view, None));
    }
    let body_from_camera = body_from_camera(scene, view);
    // Pass the angles through unchanged, so that rounding adds no roll and the flat-ground renderer still applies.
    if scene.heights.is_none() && scene.settings.camera_offset == [0.0; 3] && scene.mast_foot == [0.0; 2] {
        return Ok((*view, Some(body_from_camera)));
    }
    let world_from_body = world_from_body(scene, Pose { x: view.x, y: view.y, heading: view.heading })?;
    Ok((View::from_camera(world_from_body * body_from_camera), Some(body_from_camera)))
}

pub(super) fn world_from_body(scene: &Scene, pose: Pose) -> Result<Transform, InvalidInput> {
    let Some(heights) = &scene.heights else { return Ok(pose.into()) };
    heights.resting_pose(pose, scene.settings.wheels).ok_or_else(|| {
        let Pose { x, y, .. } = pose;
        let cause = if heights.covers([x, y]) { "has a wheel over a hole in" } else { "is off" };
        InvalidInput::new("the rover", format!("at ({x:.3}, {y:.3}) {cause} the elevation model"))
    })
}

fn body_from_camera(scene: &Scene, view: &View) -> Transform {
    let mut pointing = View::new(0.0, 0.0, 0.0, view.pan, view.tilt);
    let [forward, left, up] = scene.settings.camera_offset;
    let [x, y, z] = pointing.level_from_camera().apply([-left, -up, forward]);
    pointing.roll = view.roll;
    let translation = [x + scene.mast_foot[0], y + scene.mast_foot[1], z + scene.settings.camera_height];
    Transform { translation, ..pointing.level_from_camera() }
}
