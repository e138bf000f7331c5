//! Uploads the map's pyramid to the GPU. A map can be wider than any texture, so each level is cut into *pages*, which
//! are the layers of one texture array.

use std::ops::Range;

use viewcast_shaders::{PROBE, layouts::Params};

use crate::{
    EngineError,
    device::{Buffer, Device, Queue},
    error::Result,
    views::pyramid::{Plane, Pyramid, Region, on_level},
};

/// The first page holds only this value, which `probe` reads back.
const PROBE_VALUE: [u8; 2] = [0xa5, 0x5a];

/// A pyramid on the GPU.
pub(super) struct Pages {
    texture: wgpu::Texture,
    pub view: wgpu::TextureView,
    /// Where each level's pages lie, as in `Params::levels`.
    levels: Vec<[u32; 4]>,
}

impl Pages {
    /// Uploads every level, and notes in `params` where each lies.
    pub fn upload(device: &Device, pyramid: &Pyramid, min_shift: u32, params: &mut Params) -> Result<Self> {
        let (shifts, layers) = page_shape(pyramid, min_shift, &device.handle.limits()).ok_or_else(out_of_memory)?;
        let [width, height] = shifts.map(|shift| 1 << shift);
        let dimension = wgpu::TextureViewDimension::D2Array;
        let texture = device.handle.create_texture(&wgpu::TextureDescriptor {
            label: Some("map"),
            size: wgpu::Extent3d { width, height, depth_or_array_layers: layers },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rg8Uint,
            usage: wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_SRC | wgpu::TextureUsages::COPY_DST,
            view_formats: &[],
            texture_binding_view_dimension: Some(dimension),
        });

        params.page_shifts = shifts[0] | shifts[1] << 16;
        let mut next = 1;
        for (level, entry) in pyramid.levels.iter().zip(&mut params.levels) {
            let [across, down] = pages(&level.brightness, [width, height]);
            *entry = [next, next + across * down, across, 0];
            next += across * down * (1 + u32::from(level.holes.is_some()));
        }

        let view =
            texture.create_view(&wgpu::TextureViewDescriptor { dimension: Some(dimension), ..Default::default() });
        let pages = Self { texture, view, levels: params.levels.to_vec() };
        pages.write_entries(device, [0; 3], &[PROBE_VALUE], 1);
        pages.write(device, pyramid, &pyramid.size().map(|side| 0..side));
        Ok(pages)
    }

    /// Uploads only the part of each mip level that covers `region`.
    pub fn write(&self, device: &Device, pyramid: &Pyramid, region: &Region) {
        let sides = [self.texture.width(), self.texture.height()].map(|side| side as usize);
        for (index, (level, entry)) in pyramid.levels.iter().zip(&self.levels).enumerate() {
            let [columns, rows] = level.brightness.entries_of(&on_level(region, index));
            for (plane, &first_page) in [&level.brightness].into_iter().chain(&level.holes).zip(entry) {
                for (down, rows) in split_by_page(&rows, sides[1]) {
                    for (across, columns) in split_by_page(&columns, sides[0]) {
                        let lines = rows.clone().map(|row| &plane.entries[row * plane.stride..][columns.clone()]);
                        let page = first_page as usize + down * entry[2] as usize + across;
                        let corner = [columns.start % sides[0], rows.start % sides[1], page];
                        self.write_entries(device, corner, &lines.collect::<Vec<_>>().concat(), columns.len());
                    }
                }
            }
        }
    }

    /// Fails unless shaders can read what was uploaded.
    pub fn probe(&self, device: &Device, queue: &mut Queue) -> Result<()> {
        let found = queue.run(device, |work| {
            let mark = Buffer::storage("probe").reserve::<u32>(device, 2);
            work.dispatch(PROBE, &[wgpu::BindingResource::TextureView(&self.view), mark.as_entire_binding()], [1; 3]);
            work.read::<u32>(&mark, 0..2);
        })?;
        if found == PROBE_VALUE.map(u32::from) { Ok(()) } else { Err(out_of_memory()) }
    }

    fn write_entries(&self, device: &Device, corner: [usize; 3], entries: &[[u8; 2]], width: usize) {
        let [x, y, z] = corner.map(|it| it as u32);
        let height = (entries.len() / width) as u32;
        let width = width as u32;
        device.profiler.record(|profile| profile.uploaded += size_of_val(entries));
        device.queue.write_texture(
            wgpu::TexelCopyTextureInfo { origin: wgpu::Origin3d { x, y, z }, ..self.texture.as_image_copy() },
            entries.as_flattened(),
            wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(2 * width), rows_per_image: None },
            wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        );
    }
}

/// Each page that a range overlaps, with its part of the range.
fn split_by_page(range: &Range<usize>, side: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
    (range.start / side..range.end.div_ceil(side))
        .map(move |page| (page, range.start.max(page * side)..range.end.min((page + 1) * side)))
}

fn out_of_memory() -> EngineError {
    EngineError::Gpu("it has no room for the map; crop the map, or use the CPU".into())
}

/// The base-2 logarithms of the page width and height that take the least memory, and the number of pages.
fn page_shape(pyramid: &Pyramid, min_shift: u32, limits: &wgpu::Limits) -> Option<([u32; 2], u32)> {
    let [widths, heights] = pyramid.size().map(|side| {
        let whole = (side + 2).next_power_of_two().ilog2().min(limits.max_texture_dimension_2d.ilog2());
        min_shift.min(whole)..=whole
    });
    let planes = || pyramid.levels.iter().flat_map(|level| [&level.brightness].into_iter().chain(&level.holes));
    let count = |[x, y]: [u32; 2]| {
        let each = planes().map(|plane| pages(plane, [1 << x, 1 << y]).iter().product::<u32>());
        ([x, y], 1 + each.sum::<u32>())
    };

    let shapes = widths.flat_map(|x| heights.clone().map(move |y| [x, y])).map(count);
    shapes
        .filter(|&(_, layers)| layers <= limits.max_texture_array_layers)
        .min_by_key(|&([x, y], layers)| u64::from(layers) << (x + y))
}

fn pages(plane: &Plane, [width, height]: [u32; 2]) -> [u32; 2] {
    [(plane.stride as u32).div_ceil(width), (plane.rows as u32).div_ceil(height)]
}
