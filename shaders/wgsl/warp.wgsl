// Renders views of the map, with the sensor's noise. A thread makes four pixels.
// include hash
// include sample

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var pages: texture_2d_array<u32>;
@group(0) @binding(2) var<storage> rows: array<Row>;
@group(0) @binding(3) var<storage> jobs: array<ViewJob>;
@group(0) @binding(4) var<storage, read_write> images: array<u32>;

// The sum of a hash's four bytes, which is close to Gaussian.
fn noise(key: u32, pixel: u32) -> i32 {
    let bits = hash(key, pixel);
    let halves = (bits & 0x00ff00ffu) + ((bits >> 8u) & 0x00ff00ffu);
    return ((i32((halves & 0xffffu) + (halves >> 16u)) - 510) * params.noise_gain + 32768) >> 16u;
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= params.image_words || id.y >= params.size.y {
        return;
    }
    let line = id.z * params.size.y + id.y;
    let row = rows[line];
    var word = 0u;
    for (var byte = 0u; byte < 4u; byte++) {
        let u = id.x * 4u + byte;
        let grey = i32(brightness(row, u)) + noise(jobs[id.z].noise_key, id.y * params.size.x + u);
        word |= u32(clamp(grey, 0, 255)) << (8u * byte);
    }
    images[line * params.image_words + id.x] = word;
}
