//! Chooses whom a node is joined to when more are in reach than it may have.

use std::ops::Range;

/// Candidates tried for each neighbour wanted, so that a node with none costs a bounded time.
const TRIES: usize = 64;

/// Up to `wanted` of `window` that `accept` takes, spread evenly over it. `salt` varies the choice between nodes.
pub(super) fn spread_over(
    window: Range<usize>,
    wanted: usize,
    salt: usize,
    accept: impl Fn(usize) -> bool,
) -> impl Iterator<Item = usize> {
    let length = window.len().max(1);
    // A stride near the golden section that shares no factor with the length visits everything once, out of order.
    let stride = ((length as f64 * 0.618) as usize..).find(|&stride| gcd(stride, length) == 1).unwrap_or(1);
    let offsets = std::iter::successors(Some(salt % length), move |offset| Some((offset + stride) % length));
    let tried = offsets.take(window.len().min(TRIES * wanted)).map(move |offset| window.start + offset);
    tried.filter(move |&index| accept(index)).take(wanted)
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_room_for_all_every_candidate_comes_once() {
        for length in 0..70 {
            let mut found: Vec<_> = spread_over(5..5 + length, 70, 3 * length + 1, |_| true).collect();
            found.sort_unstable();
            assert_eq!(found, (5..5 + length).collect::<Vec<_>>());
        }
    }
}
