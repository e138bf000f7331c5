//! Finds the depth and the shading of hilly ground at each pixel, for the simulated camera's image of a scene of
//! stones.

use nalgebra::Vector3;

use super::{Viewpoint, unit};

/// Pixels between the rays that are marched over the hills.
const GRID_SPACING: usize = 8;

impl Viewpoint<'_> {
    /// Calls `paint` for each pixel that shows ground, with its depth and its brightness relative to level ground.
    ///
    /// The inverse depth of smooth ground is nearly linear across the image. So only a coarse grid of rays is marched,
    /// and pixels are interpolated between them, except in the cells that a skyline crosses.
    pub(super) fn trace_hills(
        &self,
        column_tangents: &[f32],
        row_tangents: &[f32],
        mut paint: impl FnMut([usize; 2], f32, f32),
    ) {
        // A sample is the inverse depth and the shading.
        let sample = |x: usize, y: usize| {
            let direction = self.in_world.direction([column_tangents[x], row_tangents[y]]);
            let depth = self.ground_depth(direction)?;
            let point = self.in_world.point_at(direction, depth);
            let [east, north] = self.scene.land.gradient([point.x, point.y], 0.0);
            Some([depth.recip(), self.light(unit(Vector3::new(-east, -north, 1.0))).sqrt()])
        };

        let grid_lines = |pixels: usize| (0..pixels).step_by(GRID_SPACING).chain([pixels - 1]).collect::<Vec<_>>();
        let columns = grid_lines(column_tangents.len());
        let rows = grid_lines(row_tangents.len());
        let grid: Vec<Vec<_>> = rows.iter().map(|&y| columns.iter().map(|&x| sample(x, y)).collect()).collect();

        for (&[top, bottom], [above, below]) in rows.array_windows().zip(grid.array_windows()) {
            for (column, &[left, right]) in columns.array_windows().enumerate() {
                let smooth_corners = match [above[column], above[column + 1], below[column], below[column + 1]] {
                    [None, None, None, None] => continue,
                    [Some(a), Some(b), Some(c), Some(d)] if c[0].max(d[0]) < 1.5 * a[0].min(b[0]) => Some([a, b, c, d]),
                    _ => None,
                };

                let per_column = ((right - left).max(1) as f32).recip();
                let per_row = ((bottom - top).max(1) as f32).recip();
                for y in top..row_tangents.len().min(top + GRID_SPACING) {
                    for x in left..column_tangents.len().min(left + GRID_SPACING) {
                        let u = (x - left) as f32 * per_column;
                        let v = (y - top) as f32 * per_row;
                        let blend = |[a, b, c, d]: [[f32; 2]; 4]| {
                            [0, 1].map(|i| (a[i] + u * (b[i] - a[i])) * (1.0 - v) + (c[i] + u * (d[i] - c[i])) * v)
                        };
                        if let Some([inverse_depth, shading]) = smooth_corners.map(blend).or_else(|| sample(x, y)) {
                            paint([x, y], inverse_depth.recip(), shading);
                        }
                    }
                }
            }
        }
    }
}
