//! Part of the CPU renderer for maps with elevation. It filters a mip pyramid under the footprints of a chunk of blocks.
//! The level is chosen by a pixel's width on the ground, and up to four bilinear samples (*taps*) cover its length.
//!
//! Filters are chosen with a block in each lane. Sampling has a pixel in each lane, so that no block takes more taps
//! than it needs, and works through the blocks that share a filter, so that it seldom branches.

use fearless_simd::{Level, dispatch, f32x8, i16x16, i32x8, prelude::*, u8x32, u16x8, u16x16, u32x8};
use viewcast_shaders::{
    constants::{
        CELLS_PER_TAP, DETAIL_BORDER, DETAIL_SIDE, FOUR_TAP_LENGTH, FRACTION_BITS, MAX_PIXEL_SPACING, MAX_TAP_SPACING,
    },
    layouts::ReliefJob,
};

use super::{
    LANES,
    bilinear::{WEIGHT_BITS, interpolate},
    footprint::{CHUNK, Footprints, PerBlock, VECTORS, WIDTH},
};
use crate::views::{
    cpu::fast::set_bits,
    pyramid::{Plane, Pyramid},
};

/// The grey levels of each block's upper and lower pixels, with `GREY_BITS` bits of fraction.
pub(super) type Greys = PerBlock<[u32; LANES]>;

/// Positions within a block are counted from this many cells before its centre's, so that they fit in a `u16`. The
/// choice of level keeps every tap nearer to the centre than that.
const REACH: i32 = 1 << (u16::BITS - 1 - FRACTION_BITS);
/// A level's first entry is half a cell outside it. The second term turns the truncation to weights into rounding.
const TO_ENTRIES: i32 = (1 << (FRACTION_BITS - 1)) + (1 << (FRACTION_BITS - WEIGHT_BITS - 1));
const FRACTION_MASK: i32 = (1 << FRACTION_BITS) - 1;

/// What is sampled.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    Map,
    /// One tap of the level above the one that `Map` takes.
    BlurredMap,
    /// The repeating noise that replaces a coarse map's missing detail.
    Detail,
}

/// Which of a pyramid's planes are read.
#[derive(Clone, Copy)]
pub(super) enum Planes<'a> {
    Brightness(&'a Pyramid),
    Holes(&'a Pyramid),
}

impl<'a> Planes<'a> {
    #[inline(always)]
    fn on_level(self, level: usize) -> &'a Plane {
        match self {
            Self::Brightness(pyramid) => &pyramid.levels[level].brightness,
            Self::Holes(pyramid) => {
                pyramid.levels[level].holes.as_ref().expect("every level has holes if the map does")
            }
        }
    }
}

/// One tap of a block's pixels. The taps of many blocks are located before any is read. An index then comes from
/// memory, which costs far less than extracting it from a vector, and many cache misses can overlap.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Tap {
    entries: [u32; LANES],
    positions: [u16; 2 * LANES],
}

/// A chunk's footprints on the mip levels that suit them. A `u32` that holds a position or a step has x in its low half
/// and y in its high half.
#[derive(Default)]
pub(super) struct Sampler {
    tiling: Tiling,
    /// Four times the level, plus the base-2 logarithm of the number of taps.
    filters: PerBlock<i32>,
    /// The column and the row of the entry that holds the centre.
    cells: [PerBlock<i32>; 2],
    /// That entry's index, for the blocks on the level that is being sampled.
    entries: PerBlock<u32>,
    centres: PerBlock<u32>,
    /// Half of the step from pixel to pixel across the image, down it, and whichever of them is longer.
    across: PerBlock<u32>,
    down: PerBlock<u32>,
    along: PerBlock<u32>,
    /// The blocks whose pixels all lie within a cell of their centre.
    compact: u64,
    taps: PerBlock<[Tap; 4]>,
}

/// How positions on the map become positions on a pyramid's finest level.
#[derive(Clone, Copy, Default)]
struct Tiling {
    octaves: u32,
    wrap: i32,
    border: i32,
}

impl Tiling {
    #[inline(always)]
    fn on_level<S: Simd>(&self, positions: i32x8<S>, levels: i32x8<S>) -> i32x8<S> {
        (((positions << self.octaves & self.wrap) + self.border) >> levels) + TO_ENTRIES
    }
}

impl Sampler {
    /// Chooses the filters of the `wanted` blocks.
    pub fn place(&mut self, level: Level, job: &ReliefJob, source: Source, footprints: &Footprints, wanted: u64) {
        dispatch!(level, simd => self.place_with(simd, job, source, footprints, wanted));
    }

    #[inline(always)]
    fn place_with<S: Simd>(&mut self, simd: S, job: &ReliefJob, source: Source, footprints: &Footprints, wanted: u64) {
        let (tiling, top_level) = if source == Source::Detail {
            let wrap = (DETAIL_SIDE << FRACTION_BITS) as i32 - 1;
            let border = (DETAIL_BORDER << FRACTION_BITS) as i32;
            (Tiling { octaves: job.detail_octaves, wrap, border }, job.detail_top_level)
        } else {
            (Tiling { octaves: 0, wrap: !0, border: 0 }, job.top_level)
        };
        let is_blurred = source == Source::BlurredMap;
        let fineness = (1 << tiling.octaves) as f32;
        let lengths = if is_blurred { [f32::MAX; 2] } else { [CELLS_PER_TAP, FOUR_TAP_LENGTH].map(|it| it * it) };

        let mut compact = 0;
        for vector in (0..VECTORS).filter(|vector| (wanted >> (vector * LANES)) as u8 != 0) {
            let across_squared = f32x8::load_array(simd, footprints.across_squared.0[vector]);
            let down_squared = f32x8::load_array(simd, footprints.down_squared.0[vector]);
            let length_squared = across_squared.max(down_squared);
            let by_width = across_squared.min(down_squared) * (fineness / MAX_PIXEL_SPACING).powi(2);
            let by_length = length_squared * (fineness / (4.0 * MAX_TAP_SPACING)).powi(2);
            let level = (ceil_log4(by_width.max(by_length)) + i32::from(is_blurred)).min(top_level as i32);

            // A comparison's lanes are -1 where it holds.
            let scale: f32x8<S> = (-(level << 23) + fineness.to_bits() as i32).bitcast();
            let on_level = length_squared * scale * scale;
            let filter =
                (level << 2) - on_level.simd_gt(lengths[0]).to_vector() - on_level.simd_gt(lengths[1]).to_vector();
            self.filters.0[vector] = filter.to_array();

            let x = tiling.on_level(i32x8::load_array(simd, footprints.centres[0].0[vector]), level);
            let y = tiling.on_level(i32x8::load_array(simd, footprints.centres[1].0[vector]), level);
            self.cells[0].0[vector] = (x >> FRACTION_BITS).to_array();
            self.cells[1].0[vector] = (y >> FRACTION_BITS).to_array();
            let centres = (pack(x, y) & FRACTION_MASK as u16) + (REACH << FRACTION_BITS) as u16;
            self.centres.0[vector] = centres.bitcast::<u32x8<S>>().to_array();

            let half_step = scale * (1 << (FRACTION_BITS - 1)) as f32;
            let across = pack_scaled(&footprints.across, vector, half_step);
            let down = pack_scaled(&footprints.down, vector, half_step);
            let along = across_squared.simd_gt(down_squared).select(across.bitcast::<u32x8<S>>(), down.bitcast());
            self.across.0[vector] = across.bitcast::<u32x8<S>>().to_array();
            self.down.0[vector] = down.bitcast::<u32x8<S>>().to_array();
            self.along.0[vector] = along.to_array();

            let extent = across.abs() * (WIDTH as i16 - 1) + down.abs();
            let whole_cells: u32x8<S> = (extent & !FRACTION_MASK as i16).bitcast();
            compact |= whole_cells.simd_eq(0).to_bitmask() << (vector * LANES);
        }
        self.tiling = tiling;
        self.compact = compact;
    }

    /// The mean of each pixel's taps, for `wanted` blocks that have been placed. On the planes of holes, it is above 0
    /// where any tap touches unknown ground.
    pub fn sample(
        &mut self,
        level: Level,
        planes: Planes<'_>,
        footprints: &Footprints,
        wanted: u64,
        means: &mut Greys,
    ) {
        dispatch!(level, simd => self.sample_with(simd, planes, footprints, wanted, means));
    }

    #[inline(always)]
    fn sample_with<S: Simd>(
        &mut self,
        simd: S,
        planes: Planes<'_>,
        footprints: &Footprints,
        mut wanted: u64,
        means: &mut Greys,
    ) {
        while wanted != 0 {
            let filter = self.filters.of(wanted.trailing_zeros() as usize);
            let plane = planes.on_level(filter as usize / 4);
            let members = self.index(simd, plane, filter) & wanted;
            wanted &= !members;

            let edges = members & footprints.on_edge;
            if edges != 0 {
                self.locate_edges(simd, plane, filter / 4, footprints, edges);
                self.gather::<S, 1>(simd, plane, edges, means);
            }

            let blocks = members & !edges;
            match filter % 4 {
                0 => {
                    let shuffled = self.shuffle(simd, plane, blocks & self.compact, means);
                    self.locate::<S, 1>(simd, plane, blocks & !shuffled);
                    self.gather::<S, 1>(simd, plane, blocks & !shuffled, means);
                }
                1 => {
                    self.locate::<S, 2>(simd, plane, blocks);
                    self.gather::<S, 2>(simd, plane, blocks, means);
                }
                _ => {
                    self.locate::<S, 4>(simd, plane, blocks);
                    self.gather::<S, 4>(simd, plane, blocks, means);
                }
            }
        }
    }

    /// Finds each centre's entry on a plane, and returns the blocks that have this filter.
    #[inline(always)]
    fn index<S: Simd>(&mut self, simd: S, plane: &Plane, filter: i32) -> u64 {
        let mut members = 0;
        for vector in 0..VECTORS {
            let column = i32x8::load_array(simd, self.cells[0].0[vector]);
            let row = i32x8::load_array(simd, self.cells[1].0[vector]);
            self.entries.0[vector] = (row * plane.stride as i32 + column).cast_unsigned().to_array();
            members |= i32x8::load_array(simd, self.filters.0[vector]).simd_eq(filter).to_bitmask() << (vector * LANES);
        }
        members
    }

    /// The x and y of each of a block's pixels.
    #[inline(always)]
    fn pixels<S: Simd>(&self, simd: S, block: usize) -> u16x16<S> {
        let columns = i16x16::from_fn(simd, |half| 2 * (half / 2 % WIDTH) as i16 + 1 - WIDTH as i16);
        let rows = i16x16::from_fn(simd, |half| 2 * (half / 2 / WIDTH) as i16 - 1);
        let offsets = splat(simd, &self.across, block) * columns + splat(simd, &self.down, block) * rows;
        (splat(simd, &self.centres, block) + offsets).cast_unsigned()
    }

    /// Samples compact blocks of one tap, and returns those that it could: all but some at the plane's ends. The 4 x 4
    /// cells around such a block fit in 16 bytes, so a shuffle takes the place of eight loads.
    #[inline(always)]
    fn shuffle<S: Simd>(&self, simd: S, plane: &Plane, mut blocks: u64, means: &mut Greys) -> u64 {
        // A window has its columns one after another, and starts a cell before the centre's.
        const QUAD: [u8; 4] = [0, 1, 4, 5];
        const FIRST_BYTE: u8 = 5 * (REACH as u8 - 1);
        let third_bytes = u8x32::from_fn(simd, |byte| byte as u8 % 16 / 4 * 4 + 2);
        let quad_bytes = u8x32::from_fn(simd, |byte| QUAD[byte % 4].wrapping_sub(FIRST_BYTE));

        let stride = plane.stride;
        let Some(last) = plane.entries.len().checked_sub(2 * stride + 4) else { return 0 };
        let upper = &plane.entries[..last + 4];
        let lower = &plane.entries[2 * stride..][..last + 4];
        for block in set_bits(blocks) {
            let first = self.entries.of(block).wrapping_sub(stride as u32 + 1) as usize;
            if first > last {
                blocks &= !(1 << block);
                continue;
            }
            let upper = four_entries(simd, &upper[first..first + 4]);
            let lower = four_entries(simd, &lower[first..first + 4]);
            let window: u8x32<S> = u16x16::block_splat(upper.zip_low(lower)).bitcast();

            // The product has 4 x + y in its third byte.
            let positions = self.pixels(simd, block);
            let offsets: u8x32<S> = ((positions >> FRACTION_BITS).bitcast::<u32x8<S>>() * (4 << 16 | 1)).bitcast();
            let quads = window.swizzle_dyn_within_blocks(offsets.swizzle_dyn_within_blocks(third_bytes) + quad_bytes);
            means.0.as_flattened_mut()[block % CHUNK] = interpolate(quads.bitcast(), positions).to_array();
        }
        blocks
    }

    /// Spreads the taps of these blocks evenly along their pixels.
    #[inline(always)]
    fn locate<S: Simd, const TAPS: usize>(&mut self, simd: S, plane: &Plane, blocks: u64) {
        let last = last_entry(plane);
        let stride = plane.stride as u32;
        let back = REACH as u32 * (stride + 1);
        for (index, block) in set_bits(blocks).enumerate() {
            let origin = u32x8::splat(simd, self.entries.of(block)) - back;
            let half_step = (splat(simd, &self.along, block) >> TAPS.ilog2()).cast_unsigned();
            let mut positions = self.pixels(simd, block) - half_step * (TAPS as u16 - 1);
            for tap in &mut self.taps.0.as_flattened_mut().as_flattened_mut()[index % CHUNK * TAPS..][..TAPS] {
                // The row is in the high half, where it already counts 2^16 times.
                let cells: u32x8<S> = (positions >> FRACTION_BITS).bitcast();
                let entries = (cells >> 16) * stride.wrapping_sub(1 << 16) + cells + origin;
                *tap = Tap { entries: entries.min(last).to_array(), positions: positions.to_array() };
                positions += half_step + half_step;
            }
        }
    }

    /// Puts one tap at each pixel of these blocks, which straddle an occluding edge.
    #[inline(always)]
    fn locate_edges<S: Simd>(&mut self, simd: S, plane: &Plane, level: i32, footprints: &Footprints, blocks: u64) {
        let levels = i32x8::splat(simd, level);
        for (tap, block) in self.taps.0.as_flattened_mut().as_flattened_mut().iter_mut().zip(set_bits(blocks)) {
            let [x, y] = footprints.edge_pixels.of(block);
            let x = self.tiling.on_level(i32x8::load_array(simd, x), levels);
            let y = self.tiling.on_level(i32x8::load_array(simd, y), levels);
            let entries = ((y >> FRACTION_BITS) * plane.stride as i32 + (x >> FRACTION_BITS)).cast_unsigned();
            *tap = Tap { entries: entries.min(last_entry(plane)).to_array(), positions: pack(x, y).to_array() };
        }
    }

    /// Reads the taps of these blocks, which must have just been located on this plane.
    #[inline(always)]
    #[allow(unsafe_code)]
    fn gather<S: Simd, const TAPS: usize>(&self, simd: S, plane: &Plane, blocks: u64, means: &mut Greys) {
        for (index, block) in set_bits(blocks).enumerate() {
            let mut sum = u32x8::splat(simd, 0);
            for tap in &self.taps.0.as_flattened().as_flattened()[index % CHUNK * TAPS..][..TAPS] {
                // SAFETY: no index is past `last_entry`, and the read is unaligned.
                let quads = u32x8::from_fn(simd, |lane| unsafe {
                    plane.entries.as_ptr().add(tap.entries[lane] as usize).cast::<u32>().read_unaligned()
                });
                sum += interpolate(quads, u16x16::load_array(simd, tap.positions));
            }
            means.0.as_flattened_mut()[block % CHUNK] = (sum >> TAPS.ilog2()).to_array();
        }
    }
}

/// The last index that leaves two whole entries. A tap at the map's edge can stray outside the plane.
#[inline(always)]
fn last_entry(plane: &Plane) -> u32 {
    assert!(plane.entries.len() >= 2);
    (plane.entries.len() - 2).min(i32::MAX as usize) as u32
}

#[inline(always)]
fn four_entries<S: Simd>(simd: S, entries: &[[u8; 2]]) -> u16x8<S> {
    let bits: u64 = bytemuck::pod_read_unaligned(entries.as_flattened());
    u16x8::load_array(simd, bytemuck::cast([bits; 2]))
}

/// One block's x and y, for each of its pixels.
#[inline(always)]
fn splat<S: Simd>(simd: S, values: &PerBlock<u32>, block: usize) -> i16x16<S> {
    u32x8::splat(simd, values.of(block)).bitcast()
}

/// The low halves of x and y, side by side.
#[inline(always)]
fn pack<S: Simd>(x: i32x8<S>, y: i32x8<S>) -> u16x16<S> {
    (x & 0xffff | y << 16).bitcast()
}

#[inline(always)]
fn pack_scaled<S: Simd>([x, y]: &[PerBlock<f32>; 2], vector: usize, scale: f32x8<S>) -> i16x16<S> {
    let x = f32x8::load_array(scale.simd, x.0[vector]) * scale;
    let y = f32x8::load_array(scale.simd, y.0[vector]) * scale;
    pack::<S>(x.to_int(), y.to_int()).cast_signed()
}

/// The ceiling of the base-4 logarithm, or 0 for a value under 1.
#[inline(always)]
fn ceil_log4<S: Simd>(value: f32x8<S>) -> i32x8<S> {
    let one = 1f32.to_bits() as i32;
    (value.bitcast::<i32x8<S>>().max(one) + ((1 << 24) - 1 - one)) >> 24
}
