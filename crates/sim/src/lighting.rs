//! Lights the ground once, since the sun stands still during a drive.

use crate::field::Field;

/// The sky's light, beside 1 for the sun's on level ground.
pub(crate) const SKYLIGHT: f32 = 0.3;
/// The grey of level ground with an albedo of 1.
pub(crate) const LEVEL_GREY: f32 = 120.0;
/// Metres of depth over which a shadow's edge fades.
const PENUMBRA: f32 = 0.002;

pub(crate) struct Sun {
    /// Radians above the horizon.
    pub elevation: f32,
    /// Cells east for each cell north or south, towards the sun. At most 1 either way.
    pub lean: f32,
    pub is_north: bool,
}

/// Each cell's grey level: matt, with cast shadows, and through a camera's gamma of 2.
pub(crate) fn shade(heights: &Field<f32>, albedo: &Field<f32>, cell: [f32; 2], sun: &Sun) -> Vec<u8> {
    let side = heights.side as i32;
    let sunward = if sun.is_north { 1 } else { -1 };
    let towards = [sun.lean * cell[0], sunward as f32 * cell[1]];
    let drop = towards[0].hypot(towards[1]) * sun.elevation.tan();
    let aside = if sun.lean < 0.0 { -1 } else { 1 };
    let share = sun.lean.abs();

    let mut greys = vec![0; heights.values.len()];
    // For each cell of the row before, the height below which there is shadow or ground.
    let mut blocked = vec![f32::MIN; heights.side];
    let mut next = vec![0.0; heights.side];
    // The first rows are done twice, since their shadows come from the last.
    for y in (0..side + side / 8).map(|row| -sunward * row) {
        for x in 0..side {
            let shadow =
                blocked[x as usize] * (1.0 - share) + blocked[((x + aside) & (side - 1)) as usize] * share - drop;
            let at = heights.index(x, y);
            let height = heights.at(x, y);
            next[x as usize] = shadow.max(height);
            let east = (heights.at(x + 1, y) - heights.at(x - 1, y)) / (2.0 * cell[0]);
            let north = (heights.at(x, y + 1) - heights.at(x, y - 1)) / (2.0 * cell[1]);
            let facing = (1.0 - (east * towards[0] + north * towards[1]) / drop).max(0.0);
            let lit = (1.0 + (height - shadow) / PENUMBRA).clamp(0.0, 1.0);
            let light = SKYLIGHT + lit * facing / (1.0 + east * east + north * north).sqrt();
            greys[at] = (LEVEL_GREY * (albedo.values[at] * light / (1.0 + SKYLIGHT)).sqrt() + 0.5) as u8;
        }
        std::mem::swap(&mut blocked, &mut next);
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
            let sun = Sun { elevation: 30f32.to_radians(), lean: 0.0, is_north };
            let greys = shade(&heights, &Field::filled(256, 1.0), [0.01; 2], &sun);
            for row in (0..256).filter(|row| !(127..133).contains(row) && ![93, 166].contains(row)) {
                assert_eq!(greys[row * 256], if shaded.contains(&row) { 58 } else { 120 }, "row {row}");
            }
        }
    }
}
