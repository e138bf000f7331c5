//! Bakes sunlight and shadows into the simulated ground's texture. This is done once, since the sun does not move
//! during a drive.

use crate::field::Field;

/// The light from the sky, relative to the sun's on level ground.
pub(crate) const SKYLIGHT: f32 = 0.3;
/// The grey of level ground with an albedo of 1.
pub(crate) const LEVEL_GREY: f32 = 120.0;
/// Metres of depth over which a shadow's edge fades.
const PENUMBRA_DEPTH: f32 = 0.002;

pub(crate) struct Sun {
    /// Radians above the horizon.
    pub elevation: f32,
    /// The sun's bearing, as the eastward component of a step towards it that goes one cell north or south. It is from
    /// -1 to 1.
    pub eastward: f32,
    pub is_north: bool,
}

/// Computes each cell's grey level for a matt surface with cast shadows, seen by a camera with a gamma of 2.
pub(crate) fn shade(heights: &Field<f32>, albedo: &Field<f32>, cell_size: [f32; 2], sun: &Sun) -> Vec<u8> {
    let side = heights.side as i32;
    let row_step = if sun.is_north { 1 } else { -1 };
    let to_sun = [sun.eastward * cell_size[0], row_step as f32 * cell_size[1]];
    let shadow_drop = to_sun[0].hypot(to_sun[1]) * sun.elevation.tan();
    let column_step = if sun.eastward < 0.0 { -1 } else { 1 };
    let diagonal_weight = sun.eastward.abs();

    let mut greys = vec![0; heights.values.len()];
    // Rows are swept away from the sun. For each cell of the previous row, this is the height below which there is
    // shadow or ground.
    let mut shadow_heights = vec![f32::MIN; heights.side];
    let mut next_heights = vec![0.0; heights.side];
    // The first rows are swept twice, since the texture wraps and the last rows cast shadows on them.
    for y in (0..side + side / 8).map(|row| -row_step * row) {
        for x in 0..side {
            let shadow = shadow_heights[x as usize] * (1.0 - diagonal_weight)
                + shadow_heights[((x + column_step) & (side - 1)) as usize] * diagonal_weight
                - shadow_drop;

            let at = heights.index(x, y);
            let height = heights.at(x, y);
            next_heights[x as usize] = shadow.max(height);

            let east = (heights.at(x + 1, y) - heights.at(x - 1, y)) / (2.0 * cell_size[0]);
            let north = (heights.at(x, y + 1) - heights.at(x, y - 1)) / (2.0 * cell_size[1]);
            let incidence = (1.0 - (east * to_sun[0] + north * to_sun[1]) / shadow_drop).max(0.0);
            let lit = (1.0 + (height - shadow) / PENUMBRA_DEPTH).clamp(0.0, 1.0);
            let light = SKYLIGHT + lit * incidence / (1.0 + east * east + north * north).sqrt();
            greys[at] = (LEVEL_GREY * (albedo.values[at] * light / (1.0 + SKYLIGHT)).sqrt() + 0.5) as u8;
        }
        std::mem::swap(&mut shadow_heights, &mut next_heights);
    }
    greys
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_casts_a_shadow_of_the_right_length_away_from_the_sun() {
        let mut heights = Field::filled(256, 0.0);
        heights.values[128 * 256..132 * 256].fill(0.2);
        for (is_north, shaded) in [(true, 128 - 34..127), (false, 133..132 + 34)] {
            let sun = Sun { elevation: 30f32.to_radians(), eastward: 0.0, is_north };
            let greys = shade(&heights, &Field::filled(256, 1.0), [0.01; 2], &sun);
            for row in (0..256).filter(|row| !(127..133).contains(row) && ![93, 166].contains(row)) {
                assert_eq!(greys[row * 256], if shaded.contains(&row) { 58 } else { 120 }, "row {row}");
            }
        }
    }
}
