// Checks that the map's texture was uploaded, by reading back a known value from its first layer. A GL driver that has
// no memory for the map reports no error, and returns zeros.

@group(0) @binding(0) var pages: texture_2d_array<u32>;
@group(0) @binding(1) var<storage, read_write> mark: vec2u;

@compute @workgroup_size(1)
fn main() {
    mark = textureLoad(pages, vec2i(), 0, 0).xy;
}
