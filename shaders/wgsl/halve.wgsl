// Computes part of one mip level of the map from the level below it. Each thread writes two texels as f16, which the
// host then has copied to the level's pages.
// include pages

@group(0) @binding(0) var<uniform> job: HalveJob;
@group(0) @binding(1) var pages: texture_2d_array<f32>;
@group(0) @binding(2) var nearest: sampler;
@group(0) @binding(3) var<storage, read_write> texels: array<u32>;

// The bits of an entry's texel: the rounded mean of the four under it, unknown if any of them is.
fn halved(entry: vec2u) -> u32 {
    let cell = clamp(entry, vec2u(1u), job.cells) - 1u;
    let finer = gather_entries(pages, job.shape, job.finer, 2u * cell + 1u);
    let mean = floor((dot(abs(finer), vec4f(1.0)) + 2.0) * 0.25);
    return ((bitcast<u32>(mean) >> 13u) - F16_EXPONENT_OFFSET) | select(0u, 0x8000u, any(finer < vec4f()));
}

@compute @workgroup_size(16, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.row_words || id.y >= job.rows {
        return;
    }

    let entry = job.first + vec2u(2u * id.x, id.y);
    texels[id.y * job.row_words + id.x] = halved(entry) | (halved(entry + vec2u(1u, 0u)) << 16u);
}
