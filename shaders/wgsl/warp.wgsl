// Renders views of the map. A thread makes four pixels; those off the map are 0.
// include sample

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var pages: texture_2d_array<u32>;
@group(0) @binding(2) var<storage> rows: array<Row>;
@group(0) @binding(3) var<storage, read_write> images: array<u32>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= params.image_words || id.y >= params.size.y {
        return;
    }
    let line = id.z * params.size.y + id.y;
    let row = rows[line];
    let shift = 14u + row.taps_log2;
    var word = 0u;
    for (var byte = 0u; byte < 4u; byte++) {
        let u = id.x * 4u + byte;
        if u >= row.first && u < row.end {
            word |= ((sum_taps(row, u, 0u) + (1u << (shift - 1u))) >> shift) << (8u * byte);
        }
    }
    images[line * params.image_words + id.x] = word;
}
