// Checks that the map's texture was uploaded, by reading back the one cell of its coarsest level. A GL driver that has
// no memory for the map reports no error, and returns zeros.

@group(0) @binding(0) var pages: texture_2d_array<f32>;
@group(0) @binding(1) var<storage, read_write> texel: f32;

@compute @workgroup_size(1)
fn main() {
    texel = textureLoad(pages, vec2i(), 0, 0).x;
}
