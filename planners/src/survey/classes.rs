/// The threshold between the two means that leave the least squared error, found exactly. NaN is left out.
///
/// `None` if the values are all the same.
#[doc(hidden)]
pub fn two_classes(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut sorted: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let count = sorted.len() as f64;
    let mean = sorted.iter().sum::<f64>() / sorted.len() as f64;
    let splits = sorted.windows(2).zip(1usize..).scan(0.0, |sum, (pair, below)| {
        *sum += pair[0] - mean;
        Some((*sum * *sum / (below as f64 * (count - below as f64)), pair))
    });
    let best = splits.filter(|(_, pair)| pair[0] < pair[1]).max_by(|a, b| a.0.total_cmp(&b.0));
    best.map(|(_, pair)| pair[0].midpoint(pair[1]))
}
