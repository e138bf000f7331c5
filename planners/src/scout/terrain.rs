//! Finds the steep slopes, the steps and the holes in an elevation model, which the scout planner's rover must avoid as hazards.

use rayon::prelude::*;
use viewcast_core::{GreyImage, Grid, Heights, InvalidInput};

use crate::route::{self, Obstruction, RouteSettings};

/// Steps are sought this many times to a clearance, or less often if that would be at too many places.
const CHECKS_PER_CLEARANCE: f64 = 3.0;
const MAX_CHECKS: f64 = 1e7;

/// The mask of [`steep_ground`], with the steps too that [a route](route::plan) with these settings keeps off.
pub fn impassable_ground(
    heights: &Heights,
    grid: &Grid,
    wheels: [f64; 2],
    settings: &RouteSettings,
) -> Result<GreyImage, InvalidInput> {
    let steep = steep_ground(heights, grid, wheels, settings.max_slope)?;
    let [width, height] = grid.extent();
    let side = (settings.clearance / CHECKS_PER_CLEARANCE).max((width * height / MAX_CHECKS).sqrt());
    let checks = Grid::new(grid.extent().map(|metres| (metres / side).ceil() as usize), grid.origin(), grid.extent())?;

    let is_step =
        |&position: &[f64; 2]| route::in_heights(heights, position, 0.5 * side, settings) == Some(Obstruction::Step);
    let steps: Vec<_> = (0..checks.cells()).into_par_iter().map(|check| checks.centre(check)).filter(is_step).collect();
    let mut mask = steep.pixels().to_vec();
    for position in steps {
        mask[grid.cell_at(position)] = 1;
    }
    GreyImage::new(steep.width(), steep.height(), mask)
}

/// A mask for [`with_hazards`](super::Localisability::with_hazards): 1 in each cell that has a hole in its heights, or
/// a point where the ground slopes by more than `max_slope` radians between two wheels.
///
/// `wheels` gives the wheels' distance fore and aft of the rover's origin, and to each side, in metres. The rover may
/// face any way, so the smaller one counts.
pub fn steep_ground(
    heights: &Heights,
    grid: &Grid,
    wheels: [f64; 2],
    max_slope: f64,
) -> Result<GreyImage, InvalidInput> {
    InvalidInput::check("max_slope", max_slope.to_degrees(), 0.1..=90.0)?;

    let half_span = wheels[0].min(wheels[1]);
    let gradient = |position: [f64; 2], axis: usize| {
        let edge = heights.origin()[axis];
        let mut ends = [position; 2];
        ends[0][axis] = (position[axis] - half_span).max(edge);
        ends[1][axis] = (position[axis] + half_span).min(edge + heights.extent()[axis]);
        Some((heights.at(ends[1])? - heights.at(ends[0])?) / (ends[1][axis] - ends[0][axis]))
    };
    let is_hazard = |position: [f64; 2]| match (heights.at(position), gradient(position, 0), gradient(position, 1)) {
        (Some(_), Some(east), Some(north)) => east.hypot(north) > max_slope.tan(),
        _ => true,
    };

    let mut mask: Vec<u8> = (0..grid.cells()).map(|cell| is_hazard(grid.centre(cell)).into()).collect();

    // A ditch or a wall may lie between the cells' centres.
    let posts = Grid::new(heights.size(), heights.origin(), heights.extent())?;
    for position in (0..posts.cells()).map(|post| posts.centre(post)).filter(|&position| grid.contains(position)) {
        let marked = &mut mask[grid.cell_at(position)];
        *marked = u8::from(*marked != 0 || is_hazard(position));
    }

    let [columns, rows] = grid.size();
    GreyImage::new(columns, rows, mask)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kerb_that_is_no_steep_slope_is_impassable_by_its_height() {
        let grid = Grid::new([5, 5], [0.0; 2], [10.0; 2]).unwrap();
        for (kerb, is_hazard) in [(0.26, true), (0.15, false)] {
            let values = (0..200 * 200).map(|post| if post % 200 >= 100 { kerb } else { 0.0 });
            let heights = Heights::new([200; 2], values, [0.05; 2], [0.0; 2]).unwrap();
            let settings = RouteSettings::default();
            assert_eq!(steep_ground(&heights, &grid, [0.4, 0.3], settings.max_slope).unwrap().pixels(), [0; 25]);
            let expected: Vec<u8> = (0..25).map(|cell| u8::from(is_hazard && cell % 5 == 2)).collect();
            assert_eq!(impassable_ground(&heights, &grid, [0.4, 0.3], &settings).unwrap().pixels(), expected);
        }
    }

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
