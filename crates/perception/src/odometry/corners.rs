//! Detects the Shi-Tomasi (1994) corners that visual odometry tracks, spread over the image and away from the rover's
//! own body.

use viewcast_core::{Pointing, Rig};

use super::{
    patch::BORDER,
    prepared::{PreparedImage, filter},
};

/// The minimum RMS gradient along a corner's weakest direction, in grey levels per pixel. It is four times what a
/// sensor noise of 2 grey levels leaves after smoothing.
const MIN_GRADIENT: f32 = 2.0;
/// The structure tensor is averaged over a square of this many pixels a side.
const WINDOW: usize = 7;
/// The image is divided into about this many grid cells, and the best corner of each is kept.
const CELLS: usize = 1200;
/// Corners keep clear of the rover's body by this fraction of the camera's height.
const BODY_MARGIN: f64 = 0.04;

/// Returns the corners, the strongest first. None lies on the rover's own body.
pub(super) fn find(image: &PreparedImage, rig: &Rig, pointing: Pointing) -> Vec<[usize; 2]> {
    let PreparedImage { width, height, ref values, .. } = *image;
    if width.min(height) <= 2 * BORDER {
        return Vec::new();
    }

    let gradients = |stride: usize| {
        let mut gradients = vec![0.0; stride];
        gradients.extend(values[2 * stride..].iter().zip(values).map(|(after, before)| 0.5 * (after - before)));
        gradients.resize(values.len(), 0.0);
        gradients
    };
    let dx = gradients(1);
    let dy = gradients(width);

    let mean_product = |a: &[f32], b: &[f32]| {
        let products: Vec<f32> = a.iter().zip(b).map(|(a, b)| a * b).collect();
        filter(&products, width, &[1.0 / WINDOW as f32; WINDOW])
    };
    let xx = mean_product(&dx, &dx);
    let xy = mean_product(&dx, &dy);
    let yy = mean_product(&dy, &dy);
    let min_eigenvalue =
        |((xx, xy), yy): ((&f32, &f32), &f32)| 0.5 * (xx + yy - ((xx - yy).powi(2) + 4.0 * xy * xy).sqrt());
    let strengths: Vec<f32> = xx.iter().zip(&xy).zip(&yy).map(min_eigenvalue).collect();

    let cell_size = (width * height / CELLS).isqrt().max(WINDOW);
    let mut best = vec![(MIN_GRADIENT.powi(2), None); width.div_ceil(cell_size) * height.div_ceil(cell_size)];
    for (y, x) in (BORDER..height - BORDER).flat_map(|y| (BORDER..width - BORDER).map(move |x| (y, x))) {
        let index = y * width + x;
        let is_peak = || {
            [1, width - 1, width, width + 1]
                .iter()
                .all(|offset| strengths[index] > strengths[index - offset].max(strengths[index + offset]))
        };
        if strengths[index] > MIN_GRADIENT.powi(2) && is_peak() {
            let cell = &mut best[y / cell_size * width.div_ceil(cell_size) + x / cell_size];
            if strengths[index] > cell.0 {
                *cell = (strengths[index], Some([x, y]));
            }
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
