//! Puts the map's pyramid on the GPU. A map can be wider than any texture, so each level is cut into pages, which
//! are the layers of one array.

use viewcast_shaders::{PROBE, layouts::Params};

use crate::{
    EngineError,
    device::{Buffer, Device, Queue},
    error::Result,
    views::pyramid::{Plane, Pyramid},
};

/// All that the first page holds.
const MARK: [u8; 2] = [0xa5, 0x5a];

/// Uploads every level, and notes in `params` where each lies.
pub(super) fn upload(
    device: &Device,
    pyramid: &Pyramid,
    least_shift: u32,
    params: &mut Params,
) -> Result<wgpu::TextureView> {
    let (shifts, layers) = page_shape(pyramid, least_shift, &device.handle.limits()).ok_or_else(no_room)?;
    let (size @ [width, height], dimension) = (shifts.map(|shift| 1 << shift), wgpu::TextureViewDimension::D2Array);
    let texture = device.handle.create_texture(&wgpu::TextureDescriptor {
        label: Some("map"),
        size: wgpu::Extent3d { width, height, depth_or_array_layers: layers },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rg8Uint,
        usage: wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST,
        view_formats: &[],
        texture_binding_view_dimension: Some(dimension),
    });

    params.page_shifts = shifts[0] | shifts[1] << 16;
    write_page(device, &texture, 0, &Plane { stride: 1, rows: 1, entries: vec![MARK] }, [0, 0]);
    let mut next = 1;
    for (level, entry) in pyramid.levels.iter().zip(&mut params.levels) {
        let [across, down] = pages(&level.brightness, size);
        entry[2] = across;
        for (plane, first_page) in [&level.brightness].into_iter().chain(&level.holes).zip(entry) {
            *first_page = next;
            for page in 0..across * down {
                write_page(device, &texture, next, plane, [page % across * width, page / across * height]);
                next += 1;
            }
        }
    }
    Ok(texture.create_view(&wgpu::TextureViewDescriptor { dimension: Some(dimension), ..Default::default() }))
}

/// Fails unless shaders can read what was uploaded.
pub(super) fn probe(device: &Device, queue: &mut Queue, pages: &wgpu::TextureView) -> Result<()> {
    let found = queue.run(device, |work| {
        let mark = Buffer::storage("probe").holding::<u32>(device, 2);
        work.dispatch(PROBE, &[wgpu::BindingResource::TextureView(pages), mark.as_entire_binding()], [1; 3]);
        work.read::<u32>(&mark, 0..2);
    })?;
    if found == MARK.map(u32::from) { Ok(()) } else { Err(no_room()) }
}

fn no_room() -> EngineError {
    EngineError::Gpu("it has no room for the map; crop the map, or use the CPU".into())
}

/// The powers of two of a page's width and height that take the least memory, and the number of pages.
fn page_shape(pyramid: &Pyramid, least_shift: u32, limits: &wgpu::Limits) -> Option<([u32; 2], u32)> {
    let [widths, heights] = pyramid.size().map(|side| {
        let whole = (side + 2).next_power_of_two().ilog2().min(limits.max_texture_dimension_2d.ilog2());
        least_shift.min(whole)..=whole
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

fn write_page(device: &Device, texture: &wgpu::Texture, layer: u32, plane: &Plane, [x, y]: [u32; 2]) {
    let (width, height) = (texture.width().min(plane.stride as u32 - x), texture.height().min(plane.rows as u32 - y));
    let lines = plane.entries.chunks(plane.stride).skip(y as usize).take(height as usize);
    let entries = lines.map(|line| &line[x as usize..][..width as usize]).collect::<Vec<_>>().concat();
    device.queue.write_texture(
        wgpu::TexelCopyTextureInfo { origin: wgpu::Origin3d { x: 0, y: 0, z: layer }, ..texture.as_image_copy() },
        entries.as_flattened(),
        wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(2 * width), rows_per_image: None },
        wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
    );
}
