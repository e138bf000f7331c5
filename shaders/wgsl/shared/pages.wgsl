// Reads a map's pyramid from its pages, the layers of a texture array. `engine/src/views/gpu/pages.rs` lays them out.
// The including shader declares `nearest`, a sampler that does not filter.
//
// A cell is a pixel of a mip level. Entries count cells from a border of one repeated cell, so cell 0 is entry 1. A
// texel is one more than its cell's brightness, and is negated if any of the cell is unknown. Texels are whole numbers
// and bilinear weights have 7 bits, so f32 holds the sum of four taps exactly, however a compiler orders it.

// The texels of a 2 x 2 block of entries: its top left, which is `entry`, then top right, bottom left and bottom right.
// Any `entry` is safe to read, since a sampler clamps.
fn gather_entries(pages: texture_2d_array<f32>, shape: PageShape, level: vec4u, entry: vec2u) -> vec4f {
    let page = entry >> shape.shifts;
    let within = entry - (page << shape.shifts);
    // The corner that the four texels share is half a texel from where a sampler's rounding would choose others.
    let corner = (vec2f(within) + 1.0) * shape.texel_size;
    return textureGather(0, pages, nearest, corner, level.x + page.y * level.y + page.x).wzxy;
}

// Bilinear interpolation between four texels in the order of `gather_entries`. Weights are from 0 to 1.
fn blend(texels: vec4f, weight: vec2f) -> f32 {
    let across = texels.xz + (texels.yw - texels.xz) * weight.x;
    return across.x + (across.y - across.x) * weight.y;
}
