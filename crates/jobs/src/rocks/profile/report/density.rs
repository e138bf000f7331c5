//! Diggle's kernel estimate of a point process's intensity, on the ground that was searched.

use anyhow::Result;
use viewcast_core::{Grid, Pointing, Pose, Raster, Transform};
use viewcast_planners::rocks::ProfileSettings;

/// The kernel's standard deviation in metres.
pub const BANDWIDTH: f64 = 1.0;

/// Points per square metre, or NaN where no view looked.
pub fn estimate(
    grid: &Grid,
    points: &[[f64; 2]],
    views: &[(Pose, Pointing)],
    settings: &ProfileSettings,
) -> Result<Raster> {
    let camera = &settings.rig.camera;
    let [near, far] = settings.sight;
    let mut searched = vec![0.0; grid.cells()];
    for &(pose, pointing) in views {
        let camera_from_world = (Transform::from(pose) * settings.rig.body_from_camera(pointing)).inverse();
        for (cell, searched) in searched.iter_mut().enumerate() {
            let [x, y] = grid.centre(cell);
            if *searched == 0.0 && (near * near..=far * far).contains(&((x - pose.x).powi(2) + (y - pose.y).powi(2))) {
                let point = camera_from_world.apply([x, y, 0.0]);
                let is_in_image = |axis: usize, side: usize| {
                    (0.0..side as f64)
                        .contains(&(camera.centre()[axis] + camera.focal()[axis] * point[axis] / point[2]))
                };
                *searched =
                    f64::from(point[2] > 0.0 && is_in_image(0, camera.width()) && is_in_image(1, camera.height()));
            }
        }
    }

    let mut counts = vec![0.0; grid.cells()];
    for cell in points.iter().map(|&point| grid.cell_at(point)) {
        counts[cell] += 1.0;
        searched[cell] = 1.0;
    }

    let cell_area: f64 = grid.resolution().iter().product();
    let [counts, coverage] = [&counts, &searched].map(|cells| blur(grid, &blur(grid, cells, 0), 1));
    let density =
        |cell: usize| if searched[cell] > 0.0 { counts[cell] / (coverage[cell] * cell_area) } else { f64::NAN };
    Ok(Raster::new(*grid, (0..grid.cells()).map(density).collect())?)
}

/// A Gaussian blur along one axis. The kernel is not normalised, since its scale cancels.
fn blur(grid: &Grid, cells: &[f64], axis: usize) -> Vec<f64> {
    let count = grid.size()[axis];
    let stride = [1, grid.size()[0]][axis];
    let step = grid.resolution()[axis] / BANDWIDTH;
    let kernel: Vec<f64> =
        (0..=(4.0 / step) as usize).map(|offset| (-0.5 * (offset as f64 * step).powi(2)).exp()).collect();

    let sum = |cell: usize| {
        let centre = cell / stride % count;
        let window = centre.saturating_sub(kernel.len() - 1)..(centre + kernel.len()).min(count);
        window.map(|other| kernel[other.abs_diff(centre)] * cells[cell + other * stride - centre * stride]).sum()
    };
    (0..cells.len()).map(sum).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lattice_has_its_own_density_up_to_the_edge_of_what_was_searched() {
        let grid = Grid::new([160, 160], [-8.0; 2], [16.0; 2]).unwrap();
        let settings = ProfileSettings::default();
        let views: Vec<_> =
            (0..12).map(|view| (Pose::default(), Pointing { pan: 0.52 * f64::from(view), tilt: 0.5 })).collect();
        let lattice = (0..64 * 64).map(|at| [at % 64, at / 64].map(|step| 0.25 * f64::from(step) - 7.87));
        let points: Vec<_> = lattice.filter(|[x, y]| (2.0..6.5).contains(&x.hypot(*y))).collect();
        let density = estimate(&grid, &points, &views, &settings).unwrap();
        for position in [[2.2, 0.0], [0.0, 4.0], [-4.4, -4.4]] {
            assert!((density.values()[grid.cell_at(position)] - 16.0).abs() < 0.8, "{position:?}");
        }
        assert!([[0.0, 0.0], [7.0, 0.0]].iter().all(|&position| density.values()[grid.cell_at(position)].is_nan()));
    }
}
