//! Picks an evenly spread subset of a node's possible neighbours in the mast planner's search graph, when more are in
//! range than the node may be joined to.

use std::ops::Range;

/// At most this many candidates are tried for each neighbour wanted, which bounds the time for a node that has none.
const TRIES_PER_NEIGHBOUR: usize = 64;
/// Candidates are screened this many at a time, into the bits of a word.
const BLOCK: usize = u32::BITS as usize;

/// Picks up to `wanted` indices that `screen` and `accept` allow, spread evenly over `window`. `salt` varies the
/// choice.
///
/// `screen` is the quicker test, and should reject the most. No branch is taken on its answers one by one, since they
/// cannot be predicted.
#[inline(always)]
pub(super) fn spread_over(
    window: Range<usize>,
    wanted: usize,
    salt: usize,
    screen: impl Fn(usize) -> bool,
    accept: impl Fn(usize) -> bool,
) -> Vec<u32> {
    let length = window.len().max(1);
    // A stride near the golden section that shares no factor with the length visits everything once, out of order.
    let stride = ((length as f64 * 0.618) as usize..).find(|&stride| gcd(stride, length) == 1).unwrap_or(1);

    let tries = window.len().min(TRIES_PER_NEIGHBOUR * wanted);
    let mut picked = Vec::with_capacity(wanted.min(tries));
    let mut index = window.start + salt % length;
    let mut block = [0; BLOCK];
    for tried in (0..tries).step_by(BLOCK) {
        let mut passed = 0u32;
        for (bit, entry) in block.iter_mut().enumerate().take(tries - tried) {
            *entry = index;
            passed |= u32::from(screen(index)) << bit;
            index += stride;
            index -= if index >= window.end { length } else { 0 };
        }

        while passed != 0 {
            let index = block[passed.trailing_zeros() as usize];
            passed &= passed - 1;
            if accept(index) {
                picked.push(index as u32);
                if picked.len() == wanted {
                    return picked;
                }
            }
        }
    }
    picked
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
            let mut found = spread_over(5..5 + length, 70, 3 * length + 1, |_| true, |_| true);
            found.sort_unstable();
            assert_eq!(found, (5..5 + length as u32).collect::<Vec<_>>());
        }
    }
}
