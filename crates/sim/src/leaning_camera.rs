//! Ray-casts what a camera sees from a body that leans with a user's elevation model.

use rayon::prelude::*;
use viewcast_core::{Pointing, Rig, Transform};

use crate::{
    Terrain,
    camera::{Exposure, HAZE, HAZE_GREY, deck},
    elevation::Elevation,
};

/// The least sine of the angle at which ground is taken to be seen, which bounds its blur.
const MIN_GRAZING: f32 = 0.1;

/// `aside` is metres to the right of the mast's axes.
pub(crate) fn expose(
    terrain: &Terrain,
    elevation: &Elevation,
    rig: &Rig,
    world_from_body: Transform,
    pointing: Pointing,
    aside: f64,
) -> Exposure {
    let left_from_camera = Transform { translation: [aside, 0.0, 0.0], ..Transform::IDENTITY };
    let body_from_camera = rig.body_from_camera(pointing) * left_from_camera;
    let world_from_camera = world_from_body * body_from_camera;
    let [x, y, _] = world_from_camera.translation;

    let on_body = body_from_camera.translation.map(|metres| metres as f32);
    let on_model = elevation.local(world_from_camera.translation);
    let on_picture = terrain.in_cells([x, y]);
    let body = rig.body.map(|range| range.map(|metres| metres as f32));
    let [clear, furthest] = HAZE.map(|heights| heights * rig.camera_height as f32);
    let cells_per_pixel = (rig.camera.focal()[0] * terrain.cell[0]).recip() as f32;

    let trace = |pixel: [usize; 2]| {
        let [u, v] = [0, 1].map(|axis| (pixel[axis] as f64 - rig.camera.centre()[axis]) / rig.camera.focal()[axis]);
        let turned = |by: &Transform| by.rotation.map(|row| (row[0] * u + row[1] * v + row[2]) as f32);
        let in_body = turned(&body_from_camera);
        if let Some(grey) = deck(body, on_body, in_body) {
            return grey;
        }

        let way = turned(&world_from_camera);
        let Some(depth) = elevation.cast(on_model, way, furthest) else { return HAZE_GREY };
        let cell = [0, 1].map(|axis| on_picture[axis] + depth * way[axis] / terrain.cell[axis] as f32);
        let grey = terrain.picture.sample(cell, depth * cells_per_pixel / (-in_body[2]).max(MIN_GRAZING).sqrt());
        grey + (HAZE_GREY - grey) * ((depth - clear) / (furthest - clear)).max(0.0)
    };
    let width = rig.camera.width();
    let pixels = (0..width * rig.camera.height()).into_par_iter();
    let sharp: Vec<f32> = pixels.map(|index| trace([index % width, index / width])).collect();
    Exposure::through_lens(width, &sharp)
}
