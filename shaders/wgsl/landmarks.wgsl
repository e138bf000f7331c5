// Detects the FAST corners of the map itself, which are the landmarks that J_V counts. Each job is a square of one mip
// level, and each workgroup takes a tile of that. It sets a bit for each corner in `found`, which must start at zero.
// include pages
// include pool
// include corners

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var pages: texture_2d_array<f32>;
@group(0) @binding(2) var nearest: sampler;
@group(0) @binding(3) var<storage> jobs: array<LandmarkJob>;
@group(0) @binding(4) var<storage, read_write> found: array<atomic<u32>>;

// The texels of the 2 x 2 cells from `cell`. Those outside the level affect no corner.
fn texels_from(job: LandmarkJob, cell: vec2i) -> vec4f {
    let entry = vec2u(clamp(cell + 1, vec2i(), vec2i(job.cells)));
    return gather_entries(pages, params.page_shape, params.levels[job.level], entry);
}

fn brightness_from(job: LandmarkJob, cell: vec2i) -> vec4u {
    return vec4u(abs(texels_from(job, cell)) - 1.0);
}

fn load_tile(thread: u32, job: LandmarkJob, origin: vec2u) {
    const BLOCKS = STRIDE / 2u;
    const DOWN = vec2i(0, i32(CELL));
    for (var block = thread; block < BLOCKS * BLOCKS; block += 256u) {
        let within = 2u * vec2u(block % BLOCKS, block / BLOCKS);
        let cell = vec2i(origin + within) - i32(BORDER);
        let upper = brightness_from(job, cell);
        let words = interleave(upper, brightness_from(job, cell + DOWN), brightness_from(job, cell + 2 * DOWN));

        let first = within.y * STRIDE + within.x;
        pixels[first] = words.x;
        pixels[first + 1u] = words.y;
        pixels[first + STRIDE] = words.z;
        pixels[first + STRIDE + 1u] = words.w;
    }
}

// Whether every cell within BORDER of this one is on the level, and known.
fn is_clear(job: LandmarkJob, cell: vec2u) -> bool {
    if any(cell < vec2u(BORDER)) || any(cell + BORDER >= job.cells) {
        return false;
    }

    // Five blocks cover nine cells, with the last overlapping the one before it.
    var lowest = vec4f(1.0);
    for (var block = 0u; block < 25u * params.has_holes; block++) {
        let offset = min(2u * vec2u(block % 5u, block / 5u), vec2u(2u * BORDER - 1u));
        lowest = min(lowest, texels_from(job, vec2i(cell - BORDER + offset)));
    }
    return all(lowest > vec4f());
}

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) tile: vec3u, @builtin(local_invocation_index) thread: u32) {
    let job = jobs[tile.z];
    let in_square = tile.xy * vec2u(CELL, TILE_CELLS * CELL);
    let origin = job.first + in_square;
    if any(origin + BORDER >= job.cells) {
        return;
    }

    if thread == 0u {
        atomicStore(&candidate_count, 0u);
    }
    load_tile(thread, job, origin);
    find_scores(thread, origin, job.cells, BORDER);

    for (var bits = local_maxima(thread); bits != 0u; bits &= bits - 1u) {
        let corner = in_square + maximum_at(thread, bits);
        if corner.y < LANDMARK_TILE_SIDE && is_clear(job, job.first + corner) {
            let bit = (tile.z * LANDMARK_TILE_SIDE + corner.y) * LANDMARK_TILE_SIDE + corner.x;
            atomicOr(&found[bit / 32u], 1u << (bit % 32u));
        }
    }
}
