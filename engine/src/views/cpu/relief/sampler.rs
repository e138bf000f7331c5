//! Part of the CPU renderer for maps with elevation. It samples the map's mip pyramid under each 2 x 2 block of pixels,
//! averaging up to four bilinear samples (*taps*) per pixel. A *footprint* says where eight such blocks lie on the map.
//!
//! It computes the indices of every tap first, and reads the map afterwards. An index then comes from memory, which
//! costs far less than extracting it from a vector, and many cache misses can overlap.

use fearless_simd::{i16x16, i32x8, mask32x8, prelude::*, u16x16, u32x8};
use viewcast_shaders::constants::{DETAIL_SIDE, FRACTION_BITS};

use super::{
    LANES,
    footprint::{Footprint, Pixels},
};
use crate::views::pyramid::{Level, Plane};

/// Footprints in a chunk.
pub(super) const CHUNK: usize = 8;

/// Values of `PLANE`, which chooses the plane to sample.
pub(super) const BRIGHTNESS: u8 = 0;
pub(super) const HOLES: u8 = 1;
/// The brightness of a pyramid that repeats.
pub(super) const DETAIL: u8 = 2;

/// One tap of the four pixels of eight blocks.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Tap {
    entries: [[u32; LANES]; 4],
    /// across | down << 16, in 128ths of a cell.
    weights: [[u32; LANES]; 4],
}

/// The blocks of one footprint that lie on one level. Nearly always, all eight do.
#[derive(Clone, Copy, Default)]
struct Group {
    footprint: usize,
    level: usize,
    taps_log2: u32,
}

/// The buffers for the taps of one chunk.
pub(super) struct Sampler {
    groups: Vec<Group>,
    taps: Vec<Tap>,
}

impl Default for Sampler {
    fn default() -> Self {
        Self { groups: Vec::new(), taps: vec![Tap::default(); 4 * LANES * CHUNK] }
    }
}

impl Sampler {
    /// The mean of each pixel's taps, times 2^16. For `HOLES`, it is above 0 where any touches unknown ground.
    #[inline(always)]
    pub fn sample<S: Simd, const PLANE: u8>(
        &mut self,
        simd: S,
        levels: &[Level],
        footprints: &[Footprint<S>],
        means: &mut [Pixels<S>; CHUNK],
    ) {
        let plane = |level: usize| match &levels[level].holes {
            Some(holes) if PLANE == HOLES => holes,
            _ => &levels[level].brightness,
        };

        self.groups.clear();
        let mut count = 0;
        for (index, footprint) in footprints.iter().enumerate() {
            let mut pending = footprint.is_on_map.to_bitmask();
            while pending != 0 {
                let level = footprint.level[pending.trailing_zeros() as usize % LANES] as usize;
                let members = footprint.level.simd_eq(level as i32) & footprint.is_on_map;
                pending &= !members.to_bitmask();
                let taps_log2 =
                    locate::<S, PLANE>(simd, plane(level), level as u32, footprint, members, &mut self.taps[count..]);
                self.groups.push(Group { footprint: index, level, taps_log2 });
                count += 1 << taps_log2;
            }
        }

        let mut taps = &self.taps[..];
        for group in &self.groups {
            let (group_taps, later) = taps.split_at(1 << group.taps_log2);
            taps = later;
            let members = footprints[group.footprint].level.simd_eq(group.level as i32);
            for (mean, sum) in means[group.footprint].iter_mut().zip(read(simd, plane(group.level), group_taps)) {
                *mean = members.select(sum << (2 - group.taps_log2), *mean);
            }
        }
    }
}

/// Fills as many taps as any member needs, and returns the base-2 logarithm of their number. A block that needs fewer
/// repeats each of its taps, which leaves its mean unchanged.
#[inline(always)]
fn locate<S: Simd, const PLANE: u8>(
    simd: S,
    plane: &Plane,
    level: u32,
    footprint: &Footprint<S>,
    members: mask32x8<S>,
    taps: &mut [Tap],
) -> u32 {
    let has_taps = footprint.taps_log2.simd_gt(0) & members;
    if has_taps.all_false() {
        taps[0].locate::<S, PLANE>(plane, level, footprint, [i32x8::splat(simd, 0); 2]);
        return 0;
    }

    // Taps lie at 2 and -2 eighths of the long axis, or at 3, -3, 1 and -1.
    let has_four = footprint.taps_log2.simd_gt(1) & members;
    let pairs = 1 + usize::from(has_four.any_true());
    for (pair, taps) in taps.chunks_exact_mut(2).take(pairs).enumerate() {
        let eighths = has_four.select(i32x8::splat(simd, 3 - 2 * pair as i32), has_taps.to_vector() & 2);
        let offset = [(footprint.long_axis[0] >> 3) * eighths, (footprint.long_axis[1] >> 3) * eighths];
        taps[0].locate::<S, PLANE>(plane, level, footprint, offset);
        taps[1].locate::<S, PLANE>(plane, level, footprint, [-offset[0], -offset[1]]);
    }
    pairs as u32
}

impl Tap {
    #[inline(always)]
    fn locate<S: Simd, const PLANE: u8>(
        &mut self,
        plane: &Plane,
        level: u32,
        footprint: &Footprint<S>,
        offset: [i32x8<S>; 2],
    ) {
        assert!(plane.entries.len() >= 2);
        // Blocks that are off the map, or on another level, can lie anywhere.
        let last = (plane.entries.len() - 2).min(i32::MAX as usize) as u32;
        for pixel in 0..4 {
            let x = on_level::<S, PLANE>(footprint.positions[0][pixel] + offset[0], level);
            let y = on_level::<S, PLANE>(footprint.positions[1][pixel] + offset[1], level);
            let entry = (y >> FRACTION_BITS) * plane.stride as i32 + (x >> FRACTION_BITS);
            self.entries[pixel] = entry.cast_unsigned().min(last).to_array();
            self.weights[pixel] =
                ((x >> (FRACTION_BITS - 7) & 127) | (y << (23 - FRACTION_BITS) & 127 << 16)).cast_unsigned().to_array();
        }
    }
}

#[inline(always)]
fn on_level<S: Simd, const PLANE: u8>(position: i32x8<S>, level: u32) -> i32x8<S> {
    /// A level's first entry is half a cell outside it. The second term turns the truncation to 7-bit weights into
    /// rounding.
    const TO_ENTRIES: i32 = (1 << (FRACTION_BITS - 1)) + (1 << (FRACTION_BITS - 8));
    let inside = if PLANE == DETAIL { position & ((DETAIL_SIDE << FRACTION_BITS) as i32 - 1) } else { position };
    (inside >> level) + TO_ENTRIES
}

/// The sum of each pixel's bilinear taps, times 2^14. They must have been located on this plane.
#[inline(always)]
#[allow(unsafe_code)]
fn read<S: Simd>(simd: S, plane: &Plane, taps: &[Tap]) -> Pixels<S> {
    let mut sums = [i32x8::splat(simd, 0); 4];
    for tap in taps {
        for (pixel, sum) in sums.iter_mut().enumerate() {
            // SAFETY: `Tap::locate` leaves two whole entries from each index, and the read is unaligned.
            let quads = u32x8::from_fn(simd, |lane| unsafe {
                plane.entries.as_ptr().add(tap.entries[pixel][lane] as usize).cast::<u32>().read_unaligned()
            });
            *sum += bilinear(quads, u32x8::load_array(simd, tap.weights[pixel]));
        }
    }
    sums
}

/// A quad has the top left, bottom left, top right and bottom right cell.
#[inline(always)]
fn bilinear<S: Simd>(quads: u32x8<S>, weights: u32x8<S>) -> i32x8<S> {
    let columns: u16x16<S> = quads.bitcast();
    let top = columns & 255;
    let down: u16x16<S> = (weights >> 16 | weights & 0xffff_0000).bitcast();
    let blended: i16x16<S> = ((top << 7) + ((columns >> 8) - top) * down).bitcast();
    blended.pairwise_dot_product(((weights << 16) - (weights & 127) + 128).bitcast::<i16x16<S>>())
}
