//! Diggle's kernel estimate of a point process's intensity, on the ground that was searched.

use anyhow::Result;
use viewcast_core::{Grid, Pointing, Pose, Raster, Transform};
use viewcast_planners::rocks::ProfileSettings;

/// The kernel's deviation in metres.
pub const BANDWIDTH: f64 = 1.0;

/// Points in a square metre. Unknown where no view looked.
pub fn estimate(
    grid: &Grid,
    points: &[[f64; 2]],
    views: &[(Pose, Pointing)],
    settings: &ProfileSettings,
) -> Result<Raster> {
    let rig = &settings.rig;
    let [near, far] = settings.sight;
    let mut searched = vec![0.0; grid.cells()];
    let mut counts = vec![0.0; grid.cells()];
    for &(pose, pointing) in views {
        let camera_from_world = (Transform::from(pose) * rig.body_from_camera(pointing)).inverse();
        for (cell, searched) in searched.iter_mut().enumerate().filter(|it| *it.1 == 0.0) {
            let [x, y] = grid.centre(cell);
            if (near * near..=far * far).contains(&((x - pose.x).powi(2) + (y - pose.y).powi(2))) {
                let seen = camera_from_world.apply([x, y, 0.0]);
                let is_within = |(axis, side): (usize, usize)| {
                    (0.0..side as f64)
                        .contains(&(rig.camera.centre()[axis] + rig.camera.focal()[axis] * seen[axis] / seen[2]))
                };
                *searched = f64::from(
                    seen[2] > 0.0 && [(0, rig.camera.width()), (1, rig.camera.height())].into_iter().all(is_within),
                );
            }
        }
    }
    for cell in points.iter().map(|&point| grid.cell_at(point)) {
        counts[cell] = counts[cell] + 1.0;
        searched[cell] = 1.0;
    }
    let area = grid.resolution().iter().product::<f64>();
    let blurred = [&counts, &searched].map(|cells| blur(grid, cells));
    let density =
        |cell: usize| if searched[cell] > 0.0 { blurred[0][cell] / (blurred[1][cell] * area) } else { f64::NAN };
    Ok(Raster::new(*grid, (0..grid.cells()).map(density).collect())?)
}

/// The kernel's scale is left out, since it cancels.
fn blur(grid: &Grid, cells: &[f64]) -> Vec<f64> {
    let [columns, rows] = grid.size();
    [(0, 1, columns), (1, columns, rows)].into_iter().fold(cells.to_vec(), |cells, (axis, stride, count)| {
        let step = grid.resolution()[axis] / BANDWIDTH;
        let kernel: Vec<f64> =
            (0..=(4.0 / step) as usize).map(|away| (-0.5 * (away as f64 * step).powi(2)).exp()).collect();
        let sum = |cell: usize| {
            let own = cell / stride % count;
            let others = own.saturating_sub(kernel.len() - 1)..(own + kernel.len()).min(count);
            others.map(|other| kernel[other.abs_diff(own)] * cells[cell + other * stride - own * stride]).sum()
        };
        (0..cells.len()).map(sum).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lattice_has_its_own_density_up_to_the_edge_of_what_was_searched() {
        let grid = Grid::new([160, 160], [-8.0; 2], [16.0; 2]).unwrap();
        let settings = ProfileSettings::default();
        let views: Vec<_> =
            (0..12).map(|turn| (Pose::default(), Pointing { pan: 0.52 * f64::from(turn), tilt: 0.5 })).collect();
        let lattice = (0..64 * 64).map(|at| [at % 64, at / 64].map(|step| 0.25 * f64::from(step) - 7.87));
        let points: Vec<_> = lattice.filter(|[x, y]| (2.0..6.5).contains(&x.hypot(*y))).collect();
        let density = estimate(&grid, &points, &views, &settings).unwrap();
        for place in [[2.2, 0.0], [0.0, 4.0], [-4.4, -4.4]] {
            assert!((density.values()[grid.cell_at(place)] - 16.0).abs() < 0.8, "{place:?}");
        }
        assert!([[0.0, 0.0], [7.0, 0.0]].iter().all(|&place| density.values()[grid.cell_at(place)].is_nan()));
    }
}
