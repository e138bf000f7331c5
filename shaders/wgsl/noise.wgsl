// Adds sensor noise in place: the sum of a hash's four bytes, which is close to Gaussian. A thread does four pixels.
// include hash

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> jobs: array<ViewJob>;
@group(0) @binding(2) var<storage, read_write> images: array<u32>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= params.image_words || id.y >= params.size.y {
        return;
    }
    let at = (id.z * params.size.y + id.y) * params.image_words + id.x;
    let clean = images[at];
    var word = 0u;
    for (var byte = 0u; byte < 4u; byte++) {
        let bits = hash(jobs[id.z].noise_key, id.y * params.size.x + id.x * 4u + byte);
        let halves = (bits & 0x00ff00ffu) + ((bits >> 8u) & 0x00ff00ffu);
        let noise = ((i32((halves & 0xffffu) + (halves >> 16u)) - 510) * params.noise_gain + 32768) >> 16u;
        word |= u32(clamp(i32((clean >> (8u * byte)) & 255u) + noise, 0, 255)) << (8u * byte);
    }
    images[at] = word;
}
