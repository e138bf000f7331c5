// Removes the pixels that the rover's own chassis hides from `known`, the mask of a view's pixels that show mapped
// ground. Each thread handles 32 pixels.
// include span

@group(0) @binding(0) var<uniform> params: Params;
// For each row of each view, the hidden pixels as first | end << 16.
@group(0) @binding(1) var<storage> hidden: array<u32>;
@group(0) @binding(2) var<storage, read_write> known: array<u32>;

@compute @workgroup_size(4, 16)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= params.cells.x || id.y >= params.size.y {
        return;
    }
    let line = id.z * params.size.y + id.y;
    known[line * params.cells.x + id.x] &= ~span_bits(vec2u(hidden[line] & 0xffffu, hidden[line] >> 16u), id.x);
}
