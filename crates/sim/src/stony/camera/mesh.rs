//! Finds the hills behind each pixel.

use super::{Eye, along, unit};

/// Pixels between the rays that are marched over hills.
const MESH: usize = 8;

impl Eye<'_> {
    /// Gives each pixel that shows ground its depth, and the share of level ground's grey that its slope gives it.
    /// The inverse depth of smooth ground is nearly linear, so only a mesh of rays is marched, except at the skyline.
    pub(super) fn sweep_hills(&self, [across, down]: [&[f32]; 2], mut paint: impl FnMut([usize; 2], f32, f32)) {
        let cast = |x: usize, y: usize| {
            let way = self.way([across[x], down[y]]);
            let depth = self.ground(way)?;
            let [x, y, _] = along(self.place, way, depth);
            let [east, north] = self.scene.land.slope([x, y], 0.0);
            Some([depth.recip(), self.light(unit([-east, -north, 1.0])).sqrt()])
        };
        let knots = |pixels: usize| (0..pixels).step_by(MESH).chain([pixels - 1]).collect::<Vec<_>>();
        let columns = knots(across.len());
        let rows = knots(down.len());
        let mesh: Vec<Vec<_>> = rows.iter().map(|&y| columns.iter().map(|&x| cast(x, y)).collect()).collect();
        for (&[top, bottom], [above, below]) in rows.array_windows().zip(mesh.array_windows()) {
            for (column, &[left, right]) in columns.array_windows().enumerate() {
                let corners = [above[column], above[column + 1], below[column], below[column + 1]];
                let smooth = match corners {
                    [None, None, None, None] => continue,
                    [Some(a), Some(b), Some(c), Some(d)] if c[0].max(d[0]) < 1.5 * a[0].min(b[0]) => Some([a, b, c, d]),
                    _ => None,
                };
                let [per_column, per_row] = [right - left, bottom - top].map(|pixels| (pixels.max(1) as f32).recip());
                for y in top..down.len().min(top + MESH) {
                    for x in left..across.len().min(left + MESH) {
                        let u = (x - left) as f32 * per_column;
                        let v = (y - top) as f32 * per_row;
                        let blend = |[a, b, c, d]: [[f32; 2]; 4]| {
                            [0, 1].map(|i| (a[i] + u * (b[i] - a[i])) * (1.0 - v) + (c[i] + u * (d[i] - c[i])) * v)
                        };
                        if let Some([nearness, shade]) = smooth.map(blend).or_else(|| cast(x, y)) {
                            paint([x, y], nearness.recip(), shade);
                        }
                    }
                }
            }
        }
    }
}
