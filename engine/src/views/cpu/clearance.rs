//! Keeps the pixels that have nothing but known ground within a square round them.

use fearless_simd::{Level, dispatch};

use super::canvas::Bits;

/// Erodes `mask` by `radius` pixels, treating all outside the image as unknown.
pub(super) fn erode(level: Level, radius: u32, mask: &mut Bits, spare: &mut Bits) {
    dispatch!(level, _ => {
        // Three copies of a mask eroded by r, shifted by up to 2 r + 1, leave no gap between them.
        let mut reached = 0;
        while reached < radius {
            let step = (2 * reached + 1).min(radius - reached);
            combine(&mask.words, step as usize * mask.stride, &mut spare.words, |above, here, below| above & here & below);
            combine(&spare.words, 1, &mut mask.words, |left, here, right| {
                here & (here << step | left >> (32 - step)) & (here >> step | right << (32 - step))
            });
            reached += step;
        }
    });
}

/// Joins each word to those `reach` before and after it. Words that lack either become 0.
#[inline(always)]
fn combine(words: &[u32], reach: usize, out: &mut [u32], join: impl Fn(u32, u32, u32) -> u32) {
    let Some(inner) = words.len().checked_sub(2 * reach) else {
        return out.fill(0);
    };
    out[..reach].fill(0);
    out[reach + inner..].fill(0);
    let neighbours = words.iter().zip(&words[reach..]).zip(&words[2 * reach..]);
    for (out, ((&before, &here), &after)) in out[reach..].iter_mut().zip(neighbours) {
        *out = join(before, here, after);
    }
}
