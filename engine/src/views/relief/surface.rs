//! Stores the elevation model in the layout that the relief renderer's occlusion scan (`relief_scan`) reads, on both
//! the CPU and the GPU.

use viewcast_core::Heights;
use viewcast_shaders::constants::HOLE_HEIGHT;

use super::OVERREAD;

/// The heights that the scan samples. A *post* is one of them, at the centre of its cell.
pub(crate) struct Surface {
    /// Heights above the datum, with the last column and row repeated so that every post has three neighbours.
    /// A hole is `HOLE_HEIGHT`, since shaders cannot be trusted with NaN.
    pub posts: Vec<f32>,
    /// Columns and rows, without the repeated ones.
    pub size: [usize; 2],
    pub spacing: [f64; 2],
    /// The grid's lower-left corner, relative to the map's lower-left corner.
    pub corner: [f64; 2],
    pub datum: f64,
    pub has_holes: bool,
}

impl Surface {
    pub fn new(heights: &Heights, map_origin: [f64; 2]) -> Self {
        let [columns, rows] = heights.size();
        let (datum, above_datum) = heights.above_datum();
        let mut posts = Vec::with_capacity((columns + 1) * (rows + 1) + OVERREAD);
        for row in above_datum.chunks(columns) {
            posts.extend(row.iter().chain(row.last()).map(|&post| if post.is_nan() { HOLE_HEIGHT } else { post }));
        }
        posts.extend_from_within((rows - 1) * (columns + 1)..);
        posts.extend([0.0; OVERREAD]);

        let corner = [0, 1].map(|axis| heights.origin()[axis] - map_origin[axis]);
        let has_holes = posts.contains(&HOLE_HEIGHT);
        Self { posts, size: [columns, rows], spacing: heights.spacing(), corner, datum, has_holes }
    }

    /// The plane z = 0 under a map of this extent.
    pub fn level(extent: [f64; 2]) -> Self {
        Self {
            posts: vec![0.0; 4 + OVERREAD],
            size: [1, 1],
            spacing: extent,
            corner: [0.0; 2],
            datum: 0.0,
            has_holes: false,
        }
    }
}

impl std::fmt::Debug for Surface {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Surface({:?})", self.size)
    }
}
