//! What the jobs' reports share. A report is one page with its images inside it, and no script.

pub mod chart;
pub mod page;
pub mod plan_view;

/// Up to `most` of the indices below `count`, evenly spread, with the first and the last.
pub fn spread(count: usize, most: usize) -> impl DoubleEndedIterator<Item = usize> {
    let shown = count.min(most);
    (0..shown).map(move |index| index * (count - 1) / (shown - 1).max(1))
}
