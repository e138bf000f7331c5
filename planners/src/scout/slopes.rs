//! The hazards that an elevation model shows.

use viewcast_core::{GreyImage, Grid, Heights, InvalidInput};

/// A mask for [`with_hazards`](super::Localisability::with_hazards): 1 in each cell that has a hole in its heights, or a
/// place where the ground slopes by more than `max_slope` radians between two wheels.
///
/// `wheels` are metres fore and aft of the rover's origin, and to each side. It may face any way, so the less counts.
pub fn steep_ground(
    heights: &Heights,
    grid: &Grid,
    wheels: [f64; 2],
    max_slope: f64,
) -> Result<GreyImage, InvalidInput> {
    InvalidInput::check("max_slope", max_slope.to_degrees(), 0.1..=90.0)?;
    let reach = wheels[0].min(wheels[1]);
    let rise = |place: [f64; 2], axis: usize| {
        let edge = heights.origin()[axis];
        let mut ends = [place; 2];
        ends[0][axis] = (place[axis] - reach).max(edge);
        ends[1][axis] = (place[axis] + reach).min(edge + heights.extent()[axis]);
        Some((heights.at(ends[1])? - heights.at(ends[0])?) / (ends[1][axis] - ends[0][axis]))
    };
    let is_hazard = |place: [f64; 2]| {
        let slope = heights.at(place).and(rise(place, 0).zip(rise(place, 1)));
        slope.is_none_or(|(east, north)| east.hypot(north) > max_slope.tan())
    };

    let mut mask: Vec<u8> = (0..grid.cells()).map(|cell| is_hazard(grid.centre(cell)).into()).collect();
    // A ditch or a wall may lie between the cells' centres.
    let posts = Grid::new(heights.size(), heights.origin(), heights.extent())?;
    for place in (0..posts.cells()).map(|post| posts.centre(post)).filter(|&place| grid.contains(place)) {
        let marked = &mut mask[grid.cell_at(place)];
        *marked = u8::from(*marked != 0 || is_hazard(place));
    }
    let [columns, rows] = grid.size();
    GreyImage::new(columns, rows, mask)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_lies_between_the_cells_centres_is_found_whichever_way_it_runs() {
        let grid = Grid::new([5, 5], [0.0; 2], [10.0; 2]).unwrap();
        for (height, posts, is_hazard) in
            [(-3.0, 92..93, true), (f64::NAN, 92..93, true), (0.36, 92..200, true), (0.2, 92..200, false)]
        {
            for runs_north in [true, false] {
                let across = |cell: usize, side: usize| if runs_north { cell % side } else { cell / side };
                let values = (0..200 * 200).map(|post| if posts.contains(&across(post, 200)) { height } else { 0.0 });
                let heights = Heights::new([200; 2], values, [0.05; 2], [0.0; 2]).unwrap();
                let mask = steep_ground(&heights, &grid, [0.4, 0.3], 25f64.to_radians()).unwrap();
                let expected: Vec<u8> = (0..25).map(|cell| u8::from(is_hazard && across(cell, 5) == 2)).collect();
                assert_eq!(mask.pixels(), expected, "{height}");
            }
        }
    }
}
