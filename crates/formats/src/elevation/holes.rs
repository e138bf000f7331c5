//! Finds the holes (missing heights) in an elevation model that are marked by a fill value, such as -9999, which the
//! file does not declare.

/// Writers of elevation models put these fill values where they have no data.
const FILLS: [f64; 10] =
    [-999.0, -9999.0, -10_000.0, -32_767.0, -32_768.0, -99_999.0, -999_999.0, 9999.0, 32_767.0, 65_535.0];
/// The extremes of the 32-bit types lie beyond this, and are fills too.
const MAX_MAGNITUDE: f64 = 2e9;
/// A fill value counts as a real height only if other heights lie within this distance of it, above and below.
const MAX_GAP: f64 = 10.0;

/// Replaces by NaN the values of an elevation model that are fills, such as -9999, -10000, -32768 and -3.4e38.
///
/// Such a number is kept as a height if the model has other heights just above and just below it.
///
/// ```
/// let mut heights = [0.0, -4500.0, -8000.0, -10000.0, -3.4e38];
/// viewcast_formats::mark_holes(&mut heights);
/// assert_eq!(heights.map(f64::is_nan), [false, false, false, true, true]);
///
/// let mut trench = [-9998.0, -10000.0, -10003.0];
/// viewcast_formats::mark_holes(&mut trench);
/// assert_eq!(trench[1], -10000.0);
/// ```
pub fn mark_holes(values: &mut [f64]) {
    let mut is_present = [false; FILLS.len()];
    for value in values.iter_mut() {
        if value.abs() > MAX_MAGNITUDE {
            *value = f64::NAN;
        } else if let Some(index) = FILLS.iter().position(|fill| fill == value) {
            is_present[index] = true;
        }
    }

    for (fill, _) in FILLS.into_iter().zip(is_present).filter(|&(_, is_present)| is_present) {
        // One side is not enough: resampling blends a fill with the ground, which leaves values on that side.
        let has_neighbour = |sign: f64| {
            values.iter().any(|value| (0.0..=MAX_GAP).contains(&(sign * (value - fill))) && !FILLS.contains(value))
        };
        if !(has_neighbour(-1.0) && has_neighbour(1.0)) {
            for value in values.iter_mut().filter(|value| **value == fill) {
                *value = f64::NAN;
            }
        }
    }
}
