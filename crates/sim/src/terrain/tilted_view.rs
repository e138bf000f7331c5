//! Renders the simulated camera's image by ray casting when the rover stands on a user's elevation model, and tilts
//! with it.

use nalgebra::Vector3;
use rayon::prelude::*;
use viewcast_core::{Pointing, Rig, Transform};

use super::{HAZE_CAMERA_HEIGHTS, Terrain, elevation::Elevation};
use crate::render::{Exposure, HAZE_GREY, deck_grey, with_haze};

/// The minimum sine of the angle at which the ground is taken to be seen, which bounds its blur.
const MIN_GRAZING_SINE: f32 = 0.1;

/// Renders the view of a camera that is `right_offset` metres to the right of the mast's axes.
pub(super) fn expose(
    terrain: &Terrain,
    elevation: &Elevation,
    rig: &Rig,
    world_from_body: Transform,
    pointing: Pointing,
    right_offset: f64,
) -> Exposure {
    let left_from_camera = Transform { translation: [right_offset, 0.0, 0.0], ..Transform::IDENTITY };
    let body_from_camera = rig.body_from_camera(pointing) * left_from_camera;
    let world_from_camera = world_from_body * body_from_camera;

    let [x, y, _] = world_from_camera.translation;
    let camera_in_body = Vector3::from(body_from_camera.translation.map(|metres| metres as f32));
    let camera_in_model = elevation.local(world_from_camera.translation);
    let camera_in_cells = terrain.in_cells([x, y]);

    let body = rig.body.map(|range| range.map(|metres| metres as f32));
    let haze = HAZE_CAMERA_HEIGHTS.map(|heights| heights * rig.camera_height as f32);
    let cells_per_pixel = (rig.camera.focal()[0] * terrain.cell_size[0]).recip() as f32;

    let trace = |pixel: [usize; 2]| {
        let [u, v] = [0, 1].map(|axis| (pixel[axis] as f64 - rig.camera.centre()[axis]) / rig.camera.focal()[axis]);
        let direction = |transform: &Transform| transform.rotation.map(|row| (row[0] * u + row[1] * v + row[2]) as f32);
        let in_body = Vector3::from(direction(&body_from_camera));
        if let Some(grey) = deck_grey(body, camera_in_body, in_body) {
            return grey;
        }

        let in_world = direction(&world_from_camera);
        let Some(depth) = elevation.cast(camera_in_model, in_world, haze[1]) else { return HAZE_GREY };

        let cell = [0, 1].map(|axis| camera_in_cells[axis] + depth * in_world[axis] / terrain.cell_size[axis] as f32);
        let footprint = depth * cells_per_pixel / (-in_body.z).max(MIN_GRAZING_SINE).sqrt();
        with_haze(terrain.texture.sample(cell, footprint), depth, haze)
    };

    let width = rig.camera.width();
    let pixels = (0..width * rig.camera.height()).into_par_iter();
    let sharp: Vec<f32> = pixels.map(|index| trace([index % width, index / width])).collect();
    Exposure::through_lens(width, &sharp)
}
