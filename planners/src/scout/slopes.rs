//! The hazards that an elevation model shows.

use viewcast_core::{GreyImage, Grid, Heights, InvalidInput, Pose};

/// A mask for [`with_hazards`](super::Localisability::with_hazards): 1 in each cell where the rover would lean by more
/// than `max_slope` radians, or where the heights are unknown.
///
/// `wheels` are metres fore and aft of the rover's origin, and to each side.
pub fn steep_ground(
    heights: &Heights,
    grid: &Grid,
    wheels: [f64; 2],
    max_slope: f64,
) -> Result<GreyImage, InvalidInput> {
    InvalidInput::check("max_slope", max_slope.to_degrees(), 0.1..=90.0)?;
    // A rover that is smaller than a cell would miss a cliff between two centres.
    let wheels = [0, 1].map(|axis| wheels[axis].max(0.5 * grid.resolution()[axis]));
    let is_safe = |cell: usize| {
        let [x, y] = grid.centre(cell);
        let body = heights.resting_pose(Pose { x, y, heading: 0.0 }, wheels);
        heights.at([x, y]).is_some() && body.is_some_and(|body| body.rotation[2][2] >= max_slope.cos())
    };
    let [columns, rows] = grid.size();
    GreyImage::new(columns, rows, (0..grid.cells()).map(|cell| u8::from(!is_safe(cell))).collect())
}
