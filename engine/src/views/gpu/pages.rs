//! Keeps the map's pyramid on the GPU. The host uploads the map itself, and `halve` computes the coarser levels.
//!
//! A map can be wider than any texture, so each level is cut into *pages*, which are the layers of one texture array.
//! A page repeats the first `PAGE_OVERLAP` columns and rows of the next, so that a short run of bilinear samples lies
//! within one page. `shared/pages.wgsl` says what a texel holds.

use std::ops::Range;

use viewcast_shaders::{
    HALVE, PROBE,
    constants::{F16_EXPONENT_OFFSET, PAGE_OVERLAP},
    layouts::{HalveJob, PageShape, Params},
};
use wgpu::BindingResource;

use crate::{
    EngineError,
    device::{Budget, Buffer, Device, Queue, Submission},
    error::Result,
    views::pyramid::{Level, Plane, Pyramid, Region, on_level},
};

const TEXEL_BYTES: usize = 2;
/// The most texels that `halve` writes in one dispatch, which bounds its buffer.
const MAX_HALVED_TEXELS: usize = 1 << 20;
/// The words across and the rows down that a workgroup of `halve` writes.
const HALVE_WORKGROUP: [usize; 2] = [16, 4];

/// A pyramid on the GPU.
pub(super) struct Pages {
    texture: wgpu::Texture,
    pub view: wgpu::TextureView,
    /// The sampler through which shaders gather texels.
    pub nearest: wgpu::Sampler,
    shape: PageShape,
    /// Where each level's pages lie, as in `Params::levels`.
    levels: Vec<[u32; 4]>,
    /// The most texels in one dispatch of `halve`.
    max_halved: usize,
}

/// The part of a region that lies in one page.
struct Piece {
    /// The part's entries, counted on the whole level.
    entries: Region,
    /// Its first texel in the page, and the page's layer.
    origin: wgpu::Origin3d,
}

impl Pages {
    /// Builds every level on the device, and notes in `params` where each lies.
    pub fn upload(device: &Device, pyramid: &Pyramid, budget: &Budget, params: &mut Params) -> Result<Self> {
        let shifts = page_shifts(pyramid, budget.page_shift, &device.handle.limits()).ok_or_else(out_of_memory)?;
        let [width, height] = page_size(pyramid, shifts);
        params.page_shape = PageShape { shifts, texel_size: [width, height].map(|side| 1.0 / side as f32) };

        // The coarsest level comes first, where `probe` reads it.
        let mut layers = 0;
        for (level, entry) in pyramid.levels.iter().zip(&mut params.levels).rev() {
            let [across, down] = pages(&level.brightness, shifts);
            *entry = [layers, across, down, 0];
            layers += across * down;
        }

        let dimension = wgpu::TextureViewDimension::D2Array;
        let texture = device.handle.create_texture(&wgpu::TextureDescriptor {
            label: Some("map"),
            size: wgpu::Extent3d { width, height, depth_or_array_layers: layers },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::R16Float,
            usage: wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_SRC | wgpu::TextureUsages::COPY_DST,
            view_formats: &[],
            texture_binding_view_dimension: Some(dimension),
        });
        let pages = Self {
            view: texture
                .create_view(&wgpu::TextureViewDescriptor { dimension: Some(dimension), ..Default::default() }),
            nearest: device.handle.create_sampler(&Default::default()),
            texture,
            shape: params.page_shape,
            levels: params.levels.to_vec(),
            max_halved: MAX_HALVED_TEXELS.min(budget.buffer_bytes / TEXEL_BYTES),
        };

        pages.write(device, &mut Queue::new(), pyramid, &[pyramid.size().map(|side| 0..side)])?;
        Ok(pages)
    }

    /// Uploads these regions of the map, and computes the parts of the coarser levels that cover them. Fails unless the
    /// coarsest level then equals the host's.
    pub fn write(&self, device: &Device, queue: &mut Queue, pyramid: &Pyramid, regions: &[Region]) -> Result<()> {
        let found = queue.run(device, |work| {
            let mut halved = Buffer::storage("halved level");
            for region in regions {
                self.upload_finest(device, &pyramid.levels[0], region);
                for (level, planes) in pyramid.levels.iter().enumerate().skip(1) {
                    self.halve(device, work, &mut halved, level, &planes.brightness, region);
                }
            }

            let texel = Buffer::storage("probe").reserve::<f32>(device, 1);
            work.dispatch(PROBE, &[BindingResource::TextureView(&self.view), texel.as_entire_binding()], [1; 3]);
            work.read::<f32>(&texel, 0..1);
        })?;

        let coarsest = &pyramid.levels[pyramid.levels.len() - 1];
        let expected = f32::from(coarsest.brightness.row(0)[0][0]) + 1.0;
        if f32::from_bits(found[0]).abs() == expected { Ok(()) } else { Err(out_of_memory()) }
    }

    /// The bindings of a shader that reads the map: a uniform buffer, the pages and their sampler, and then `buffers`.
    pub fn bindings<'a>(&'a self, uniform: &'a wgpu::Buffer, buffers: &[&'a wgpu::Buffer]) -> Vec<BindingResource<'a>> {
        let map = [BindingResource::TextureView(&self.view), BindingResource::Sampler(&self.nearest)];
        let buffers = buffers.iter().map(|buffer| buffer.as_entire_binding());
        [uniform.as_entire_binding()].into_iter().chain(map).chain(buffers).collect()
    }

    fn upload_finest(&self, device: &Device, Level { brightness, holes }: &Level, region: &Region) {
        let mut texels: Vec<u16> = Vec::new();
        for piece in self.pieces(0, &brightness.entries_of(region)) {
            let [columns, rows] = &piece.entries;
            texels.clear();
            for row in rows.clone() {
                let entries = row * brightness.stride + columns.start..row * brightness.stride + columns.end;
                let first = texels.len();
                texels.extend(brightness.entries[entries.clone()].iter().map(|entry| f16_bits(entry[0])));
                if let Some(holes) = holes {
                    let signs = holes.entries[entries].iter().map(|hole| u16::from(hole[0] != 0) << 15);
                    texels[first..].iter_mut().zip(signs).for_each(|(texel, sign)| *texel |= sign);
                }
            }

            device.profiler.record(|profile| profile.uploaded += size_of_val(&texels[..]));
            let layout = texel_layout(0, columns.len() * TEXEL_BYTES);
            device.queue.write_texture(self.place_of(&piece), bytemuck::cast_slice(&texels), layout, piece.extent());
        }
    }

    /// Computes the entries of one level that cover a region of the map, in bands of rows. Shaders cannot write to a
    /// texture of this format, so each band goes through `buffer`.
    fn halve(
        &self,
        device: &Device,
        work: &mut Submission<'_>,
        buffer: &mut Buffer,
        level: usize,
        plane: &Plane,
        region: &Region,
    ) {
        let [columns, rows] = plane.entries_of(&on_level(region, level));
        let row_bytes = (columns.len() * TEXEL_BYTES).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize);
        let row_words = row_bytes / 4;
        let band_height = (self.max_halved * TEXEL_BYTES / row_bytes).max(1);

        for top in rows.clone().step_by(band_height) {
            let band = top..rows.end.min(top + band_height);
            let job = HalveJob {
                shape: self.shape,
                finer: self.levels[level - 1],
                cells: plane.size().map(|side| side as u32),
                first: [columns.start as u32, top as u32],
                row_words: row_words as u32,
                rows: band.len() as u32,
                padding: [0; 2],
            };
            let job = Buffer::uniform("halve job").upload(device, &[job]);
            let texels = buffer.reserve::<u32>(device, row_words * band.len());
            let workgroups = [row_words.div_ceil(HALVE_WORKGROUP[0]), band.len().div_ceil(HALVE_WORKGROUP[1]), 1];
            work.dispatch(HALVE, &self.bindings(&job, &[&texels]), workgroups);

            for piece in self.pieces(level, &[columns.clone(), band]) {
                let [left, first_row] = piece.entries.each_ref().map(|entries| entries.start);
                let layout =
                    texel_layout((first_row - top) * row_bytes + (left - columns.start) * TEXEL_BYTES, row_bytes);
                let source = wgpu::TexelCopyBufferInfo { buffer: &texels, layout };
                work.copy_to_texture(source, self.place_of(&piece), piece.extent());
            }
        }
    }

    /// Splits a region of a level's entries among the pages that hold them.
    fn pieces(&self, level: usize, entries: &Region) -> Vec<Piece> {
        let [first_page, across, down, _] = self.levels[level];
        let columns = split_by_page(&entries[0], self.shape.shifts[0], across);
        let rows = split_by_page(&entries[1], self.shape.shifts[1], down);

        let piece = |(page_x, columns): (u32, Range<usize>), (page_y, rows): (u32, Range<usize>)| Piece {
            origin: wgpu::Origin3d {
                x: columns.start as u32 - (page_x << self.shape.shifts[0]),
                y: rows.start as u32 - (page_y << self.shape.shifts[1]),
                z: first_page + page_y * across + page_x,
            },
            entries: [columns, rows],
        };
        rows.flat_map(|row| columns.clone().map(move |column| piece(column, row.clone()))).collect()
    }

    fn place_of(&self, piece: &Piece) -> wgpu::TexelCopyTextureInfo<'_> {
        wgpu::TexelCopyTextureInfo { origin: piece.origin, ..self.texture.as_image_copy() }
    }
}

impl Piece {
    fn extent(&self) -> wgpu::Extent3d {
        let [width, height] = self.entries.each_ref().map(|entries| entries.len() as u32);
        wgpu::Extent3d { width, height, depth_or_array_layers: 1 }
    }
}

/// The texel of a known cell, as an f16.
fn f16_bits(brightness: u8) -> u16 {
    (((f32::from(brightness) + 1.0).to_bits() >> 13) - F16_EXPONENT_OFFSET) as u16
}

fn texel_layout(offset: usize, row_bytes: usize) -> wgpu::TexelCopyBufferLayout {
    wgpu::TexelCopyBufferLayout { offset: offset as u64, bytes_per_row: Some(row_bytes as u32), rows_per_image: None }
}

/// Along one axis, each of a level's `count` pages that holds some of a range of entries, with its part of the range.
fn split_by_page(range: &Range<usize>, shift: u32, count: u32) -> impl Iterator<Item = (u32, Range<usize>)> + Clone {
    let part = move |page: u32| {
        let first = (page as usize) << shift;
        (page, range.start.max(first)..range.end.min(first + (1 << shift) + PAGE_OVERLAP as usize))
    };
    (0..count).map(part).filter(|(_, part)| !part.is_empty())
}

fn out_of_memory() -> EngineError {
    EngineError::Gpu("it has no room for the map; crop the map, or use the CPU".into())
}

/// The base-2 logarithms of the steps from page to page, across and down, that take the least memory.
fn page_shifts(pyramid: &Pyramid, min_shift: u32, limits: &wgpu::Limits) -> Option<[u32; 2]> {
    let [across, down] = pyramid.size().map(|side| {
        let whole = (side + 1).next_power_of_two().ilog2();
        let largest = whole.min((limits.max_texture_dimension_2d - PAGE_OVERLAP).ilog2());
        min_shift.min(largest)..=largest
    });
    let layers = |shifts: [u32; 2]| -> u64 {
        let each = pyramid.levels.iter().map(|level| pages(&level.brightness, shifts));
        each.map(|[across, down]| u64::from(across) * u64::from(down)).sum()
    };

    across
        .flat_map(|x| down.clone().map(move |y| [x, y]))
        .filter(|&shifts| layers(shifts) <= limits.max_texture_array_layers.into())
        .min_by_key(|&shifts| layers(shifts) * page_size(pyramid, shifts).map(u64::from).iter().product::<u64>())
}

/// A page's width and height in texels. It need be no larger than the map with its border.
fn page_size(pyramid: &Pyramid, shifts: [u32; 2]) -> [u32; 2] {
    [0, 1].map(|axis| ((1 << shifts[axis]) + PAGE_OVERLAP).min(pyramid.size()[axis] as u32 + 2))
}

/// A level's pages across and down. The last entry is only ever read with the one before it, from that one's page.
fn pages(plane: &Plane, shifts: [u32; 2]) -> [u32; 2] {
    [0, 1].map(|axis| (plane.size()[axis] as u32 >> shifts[axis]) + 1)
}
