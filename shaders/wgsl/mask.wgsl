// Computes `known` for views of flat ground: one bit per pixel, set if the pixel shows a mapped part of the ground and
// the real lens sees it. Each thread writes 32 bits.
// include pages
// include sample
// include span

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var pages: texture_2d_array<f32>;
@group(0) @binding(2) var nearest: sampler;
@group(0) @binding(3) var<storage> rows: array<Row>;
@group(0) @binding(4) var<storage, read_write> known: array<u32>;
// The pixels that the real lens sees, laid out as one view of `known`.
@group(0) @binding(5) var<storage> lens_mask: array<u32>;

@compute @workgroup_size(4, 16)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= params.cells.x || id.y >= params.size.y {
        return;
    }

    let line = id.z * params.size.y + id.y;
    let row = rows[line];
    let left = id.x * 32u;
    let span = clamp(vec2u(row.first, row.end), vec2u(left), vec2u(left + 32u)) - left;
    var word = span_bits(vec2u(row.first, row.end), id.x) & lens_mask[id.y * params.cells.x + id.x];
    if params.has_holes != 0u {
        for (var bit = span.x; bit < span.y; bit++) {
            word &= ~(u32(sum_taps(row, left + bit).y != 0.0) << bit);
        }
    }
    known[line * params.cells.x + id.x] = word;
}
