//! Ranges, round numbers and subsampling for reports.

/// Up to `max` of the indices below `count`, evenly spread, including the first and the last.
pub fn spread(count: usize, max: usize) -> impl DoubleEndedIterator<Item = usize> {
    let shown = count.min(max);
    (0..shown).map(move |index| index * (count - 1) / (shown - 1).max(1))
}

/// NaN is ignored. With no other values, both are 0.
pub fn min_max(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let range = values.into_iter().fold([f64::NAN; 2], |[min, max], value| [min.min(value), max.max(value)]);
    if range[0].is_nan() { [0.0; 2] } else { range }
}

/// The smallest of 1, 2, 5, 10, 20 and so on, at any scale, that is at least `value`.
pub fn round_up(value: f64) -> f64 {
    let decade = 10f64.powf(value.log10().floor());
    decade * [1.0, 2.0, 5.0].into_iter().find(|step| step * decade >= value).unwrap_or(10.0)
}

/// The decimal places that multiples of a round `step` need.
pub fn decimals(step: f64) -> usize {
    -step.log10().floor() as usize
}
