//! Picks an evenly spread subset of a node's possible neighbours in the mast planner's search graph, when more are in
//! range than the node may be joined to.

use std::ops::Range;

/// At most this many candidates are tried for each neighbour wanted, which bounds the time for a node that has none.
const TRIES_PER_NEIGHBOUR: usize = 64;

/// Picks up to `wanted` indices that `accept` allows, spread evenly over `window`. `salt` varies the choice.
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
    let tried = offsets.take(window.len().min(TRIES_PER_NEIGHBOUR * wanted)).map(move |offset| window.start + offset);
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
