//! Splits the values of a survey's map into two classes by Otsu's method, which picks the threshold with the least
//! squared error.

/// The threshold that leaves the least squared error about the two classes' means, found exactly. NaN is left out.
///
/// It is `None` if the values are all the same.
#[doc(hidden)]
pub fn two_classes(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut sorted: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let count = sorted.len() as f64;
    let mean = sorted.iter().sum::<f64>() / count;

    // The error is least where the variance between the classes is greatest.
    let mut threshold = None;
    let mut best_variance = f64::NEG_INFINITY;
    let mut sum_below = 0.0;
    for (index, &[low, high]) in sorted.array_windows().enumerate() {
        let count_below = (index + 1) as f64;
        sum_below += low - mean;
        let variance = sum_below * sum_below / (count_below * (count - count_below));
        if low < high && variance.total_cmp(&best_variance).is_ge() {
            best_variance = variance;
            threshold = Some(low.midpoint(high));
        }
    }
    threshold
}
