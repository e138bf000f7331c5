//! Finds the places that can be tracked in both directions (Shi and Tomasi, 1994).

use viewcast_core::{Pointing, Rig};

use super::{
    patch::BORDER,
    plane::{Plane, filter},
};

/// A corner's weakest direction has at least this root-mean-square slope, in grey levels a pixel. That is four times
/// what a sensor noise of 2 leaves after smoothing.
const MIN_SLOPE: f32 = 2.0;
const WINDOW: usize = 7;
/// The image is cut into about this many cells, and each gives its best corner.
const CELLS: usize = 1200;
/// The share of the camera's height by which corners keep clear of the body.
const BODY_MARGIN: f64 = 0.04;

/// Strongest first, and none on the rover's own body.
pub(super) fn find(image: &Plane, rig: &Rig, pointing: Pointing) -> Vec<[usize; 2]> {
    let Plane { width, height, ref values, .. } = *image;
    if width.min(height) <= 2 * BORDER {
        return Vec::new();
    }
    let [across, down] = [1, width].map(|stride| {
        let mut slopes = vec![0.0; stride];
        slopes.extend(values[2 * stride..].iter().zip(values).map(|(after, before)| 0.5 * (after - before)));
        slopes.resize(values.len(), 0.0);
        slopes
    });
    let [xx, xy, yy] = [(&across, &across), (&across, &down), (&down, &down)].map(|(a, b)| {
        filter(&a.iter().zip(b).map(|(a, b)| a * b).collect::<Vec<_>>(), width, &[1.0 / WINDOW as f32; WINDOW])
    });
    let weakest = |((xx, xy), yy): ((&f32, &f32), &f32)| 0.5 * (xx + yy - ((xx - yy).powi(2) + 4.0 * xy * xy).sqrt());
    let strengths: Vec<f32> = xx.iter().zip(&xy).zip(&yy).map(weakest).collect();

    let side = (width * height / CELLS).isqrt().max(WINDOW);
    let mut best = vec![(MIN_SLOPE.powi(2), None); width.div_ceil(side) * height.div_ceil(side)];
    for (y, x) in (BORDER..height - BORDER).flat_map(|y| (BORDER..width - BORDER).map(move |x| (y, x))) {
        let at = y * width + x;
        let is_peak = || {
            [1, width - 1, width, width + 1].iter().all(|by| strengths[at] > strengths[at - by].max(strengths[at + by]))
        };
        if strengths[at] > MIN_SLOPE.powi(2) && is_peak() {
            let cell = &mut best[y / side * width.div_ceil(side) + x / side];
            *cell = if strengths[at] > cell.0 { (strengths[at], Some([x, y])) } else { *cell };
        }
    }
    best.sort_by(|a, b| b.0.total_cmp(&a.0));

    best.into_iter().filter_map(|(_, pixel)| pixel).filter(|&pixel| is_off_body(rig, pointing, pixel)).collect()
}

pub(super) fn is_off_body(rig: &Rig, pointing: Pointing, pixel: [usize; 2]) -> bool {
    let body_from_camera = rig.body_from_camera(pointing);
    let [x, y] = [0, 1].map(|i| (pixel[i] as f64 - rig.camera.centre()[i]) / rig.camera.focal()[i]);
    let far = body_from_camera.apply([x, y, 1.0].map(|part| 100.0 * rig.camera_height * part));
    !rig.hides(body_from_camera.translation, far, BODY_MARGIN * rig.camera_height)
}
