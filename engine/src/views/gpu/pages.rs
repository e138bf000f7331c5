//! Puts the map's pyramid on the GPU. A map can be wider than any texture, so each level is cut into square pages,
//! which are the layers of one array.

use viewcast_shaders::layouts::Params;

use crate::{
    EngineError,
    device::Device,
    error::Result,
    views::pyramid::{Plane, Pyramid},
};

/// Uploads every level, and notes in `params` where each lies.
pub(super) fn upload(
    device: &Device,
    pyramid: &Pyramid,
    least_shift: u32,
    params: &mut Params,
) -> Result<wgpu::TextureView> {
    let limits = device.handle.limits();
    let (shift, layers) = (least_shift..=limits.max_texture_dimension_2d.ilog2())
        .map(|shift| (shift, layers(pyramid, 1 << shift)))
        .find(|&(_, layers)| layers <= limits.max_texture_array_layers)
        .ok_or_else(|| EngineError::Gpu("the map does not fit in its textures".into()))?;
    let (side, dimension) = (1 << shift, Some(wgpu::TextureViewDimension::D2Array));
    let texture = device.handle.create_texture(&wgpu::TextureDescriptor {
        label: Some("map"),
        size: wgpu::Extent3d { width: side, height: side, depth_or_array_layers: layers },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rg8Uint,
        usage: wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST,
        view_formats: &[],
        texture_binding_view_dimension: dimension,
    });

    params.page_shift = shift;
    let mut next = 0;
    for (level, entry) in pyramid.levels.iter().zip(&mut params.levels) {
        let [across, down] = pages(&level.brightness, side);
        entry[2] = across;
        for (plane, first_page) in [&level.brightness].into_iter().chain(&level.holes).zip(entry) {
            *first_page = next;
            for page in 0..across * down {
                write_page(device, &texture, next, plane, [page % across * side, page / across * side]);
                next += 1;
            }
        }
    }
    Ok(texture.create_view(&wgpu::TextureViewDescriptor { dimension, ..Default::default() }))
}

fn pages(plane: &Plane, side: u32) -> [u32; 2] {
    [plane.stride, plane.rows].map(|cells| (cells as u32).div_ceil(side))
}

fn layers(pyramid: &Pyramid, side: u32) -> u32 {
    let planes = pyramid.levels.iter().flat_map(|level| [&level.brightness].into_iter().chain(&level.holes));
    planes.map(|plane| pages(plane, side).iter().product::<u32>()).sum()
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
