//! Formats a count as a share of a total, for summaries and reports.

/// A count out of a total with its percentage, such as `3 of 4 (75.0%)`.
pub fn out_of(count: usize, total: usize) -> String {
    match total {
        0 => "0 of 0".into(),
        _ => format!("{count} of {total} ({:.1}%)", 100.0 * count as f64 / total as f64),
    }
}
