//! The CPU's `clearance` stage of view scoring. It erodes the mask of pixels that show mapped ground, so that no corner
//! is detected close to the edge of the map's data or of the image.

use fearless_simd::{Level, dispatch};

use super::image::BitMask;

/// Erodes `mask` by `radius` pixels, treating all outside the image as unknown.
pub(super) fn erode(level: Level, radius: u32, mask: &mut BitMask, scratch: &mut BitMask) {
    dispatch!(level, _ => {
        // Three copies of a mask eroded by r, shifted by up to 2 r + 1, leave no gap between them.
        let mut eroded = 0;
        while eroded < radius {
            let step = (2 * eroded + 1).min(radius - eroded);
            combine(&mask.words, step as usize * mask.stride, &mut scratch.words, |above, here, below| {
                above & here & below
            });
            combine(&scratch.words, 1, &mut mask.words, |left, here, right| {
                here & (here << step | left >> (32 - step)) & (here >> step | right << (32 - step))
            });
            eroded += step;
        }
    });
}

/// Combines each word with those `offset` before and after it. Words that lack either neighbour become 0.
#[inline(always)]
fn combine(words: &[u32], offset: usize, out: &mut [u32], join: impl Fn(u32, u32, u32) -> u32) {
    let Some(inner) = words.len().checked_sub(2 * offset) else {
        return out.fill(0);
    };
    out[..offset].fill(0);
    out[offset + inner..].fill(0);
    let neighbours = words.iter().zip(&words[offset..]).zip(&words[2 * offset..]);
    for (out, ((&before, &here), &after)) in out[offset..].iter_mut().zip(neighbours) {
        *out = join(before, here, after);
    }
}
