// Renders camera views of a flat map, and adds sensor noise. The host has projected each image row to a line on the map
// (a `Row`), along which this samples. Each thread writes four pixels.
// include pages
// include hash
// include noise
// include sample

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var pages: texture_2d_array<f32>;
@group(0) @binding(2) var nearest: sampler;
@group(0) @binding(3) var<storage> rows: array<Row>;
@group(0) @binding(4) var<storage> jobs: array<ViewJob>;
@group(0) @binding(5) var<storage, read_write> images: array<u32>;
@group(0) @binding(6) var<storage> noise_table: array<u32>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= params.image_words || id.y >= params.size.y {
        return;
    }

    let line = id.z * params.size.y + id.y;
    let row = rows[line];
    let noises = noise(noise_start(jobs[id.z].noise_key, id.y), id.x);
    var word = 0u;
    for (var byte = 0u; byte < 4u; byte++) {
        let u = id.x * 4u + byte;
        let grey = i32(brightness(row, u)) + noises[byte];
        word |= u32(clamp(grey, 0, 255)) << (8u * byte);
    }
    images[line * params.image_words + id.x] = word;
}
