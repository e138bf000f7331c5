// Renders camera views of a flat map, and adds sensor noise. `rows` has projected each image row to a line on the map,
// along which this samples. A cell is a pixel of the map, and a tap is one bilinear sample. Pixels whose taps touch a
// hole in the map are cleared in `known`.
//
// Each thread writes a run of 16 pixels. Pages overlap by enough that one tap of all 16 lies in a single page. The
// arithmetic is in f32, and every value is exact, so every device matches the CPU's integers.
// include pages
// include hash
// include noise

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var pages: texture_2d_array<f32>;
@group(0) @binding(2) var nearest: sampler;
@group(0) @binding(3) var<storage> rows: array<Row>;
@group(0) @binding(4) var<storage> jobs: array<ViewJob>;
@group(0) @binding(5) var<storage> noise_table: array<u32>;
@group(0) @binding(6) var<storage, read_write> images: array<vec4u>;
@group(0) @binding(7) var<storage, read_write> known: array<atomic<u32>>;

const RUN = 16u;
// An f32 from 128 to 256 has 16 bits of fraction, so masking its bits rounds it down to a cell or to a weight.
const BIAS = 128.0;
const CELL_BITS = vec2u(0xffff0000u);
const WEIGHT_BITS = vec2u(0xfffffe00u);

// One tap of every pixel in a run.
struct Line {
    // The first pixel's position from a nearby entry, plus BIAS, and the step to the next pixel, in cells.
    start: vec2f,
    stride: vec2f,
    // The texture coordinates at which to gather for a position of 0.
    origin: vec2f,
    page: u32,
}

struct Tap {
    texels: vec4f,
    weight: vec2f,
}

// The line from `start`, which like `stride` is in 16.16 fixed point and counts from the entry `cell`.
fn line_from(level: vec4u, cell: vec2i, start: vec2i, stride: vec2i) -> Line {
    let shape = params.page_shape;
    let lowest = (start + min(stride, vec2i()) * i32(RUN - 1u)) >> vec2u(16u);
    let entry = cell + lowest;
    // A run may begin off the map.
    let page = vec2u(max(entry, vec2i())) >> shape.shifts;
    let within = vec2f(entry - vec2i(page << shape.shifts));

    return Line(
        vec2f(start - (lowest << vec2u(16u))) * (1.0 / 65536.0) + BIAS,
        vec2f(stride) * (1.0 / 65536.0),
        (within + (1.0 - BIAS)) * shape.texel_size,
        level.x + page.y * level.y + page.x,
    );
}

fn tap(line: Line, pixel: u32) -> Tap {
    let position = bitcast<vec2u>(line.start + f32(pixel) * line.stride);
    let entry = bitcast<vec2f>(position & CELL_BITS);
    let texels = textureGather(0, pages, nearest, fma(entry, params.page_shape.texel_size, line.origin), line.page);
    return Tap(texels.wzxy, bitcast<vec2f>(position & WEIGHT_BITS) - entry);
}

fn value_of(tap: Tap) -> f32 {
    return blend(abs(tap.texels), tap.weight);
}

// 1 if the tap gives any weight to a negative texel, and otherwise 0.
fn touches_hole(tap: Tap) -> u32 {
    return u32(blend(tap.texels, tap.weight) != value_of(tap));
}

// Samples four pixels from `first`, and sets the bits of `unknown` for those that touch a hole.
fn four_taps(line: Line, first: u32, unknown: ptr<function, u32>) -> vec4f {
    let a = tap(line, first);
    let b = tap(line, first + 1u);
    let c = tap(line, first + 2u);
    let d = tap(line, first + 3u);

    if params.has_holes != 0u {
        let lowest = min(min(a.texels, b.texels), min(c.texels, d.texels));
        if min(min(lowest.x, lowest.y), min(lowest.z, lowest.w)) < 0.0 {
            let bits = touches_hole(a) | (touches_hole(b) << 1u) | (touches_hole(c) << 2u) | (touches_hole(d) << 3u);
            *unknown |= bits << first;
        }
    }
    return vec4f(value_of(a), value_of(b), value_of(c), value_of(d));
}

// The rounded mean of each pixel's taps. A texel is one more than its brightness.
fn rounded(sums: vec4f, per_tap: f32) -> vec4i {
    return vec4i(sums * per_tap - 0.5);
}

fn packed(greys: vec4i) -> u32 {
    return bitcast<u32>(greys.x) | (bitcast<u32>(greys.y) << 8u) | (bitcast<u32>(greys.z) << 16u)
        | (bitcast<u32>(greys.w) << 24u);
}

fn packed_with_noise(greys: vec4i, start: u32, word: u32) -> u32 {
    return packed(clamp(greys + noise(start, word), vec4i(), vec4i(255)));
}

// Neighbouring threads take neighbouring rows, so that they read the same part of the texture.
@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let y = id.x;
    let run = id.y;
    let runs_across = params.image_words / 4u;
    if y >= params.size.y || run >= runs_across {
        return;
    }

    let index = id.z * params.size.y + y;
    let row = rows[index];
    let left = run * RUN;
    if left >= row.end || left + RUN <= row.first {
        images[index * runs_across + run] = vec4u();
        return;
    }

    // These are unsigned, since signed overflow is undefined once this is translated for some drivers.
    var start = bitcast<vec2u>(row.start) + left * bitcast<vec2u>(row.stride);
    let between_taps = bitcast<vec2u>(row.tap_start) + left * bitcast<vec2u>(row.tap_stride);
    var stride = row.stride;
    let level = params.levels[row.level];

    var sums = array<vec4f, 4>();
    var unknown = 0u;
    for (var taps_left = 1u << row.taps_log2; taps_left > 0u; taps_left--) {
        let line = line_from(level, row.cell, bitcast<vec2i>(start), stride);
        sums[0] += four_taps(line, 0u, &unknown);
        sums[1] += four_taps(line, 4u, &unknown);
        sums[2] += four_taps(line, 8u, &unknown);
        sums[3] += four_taps(line, 12u, &unknown);
        start += between_taps;
        stride += row.tap_stride;
    }
    if unknown != 0u {
        atomicAnd(&known[index * params.cells.x + run / 2u], ~(unknown << (run % 2u * RUN)));
    }

    let per_tap = f32(4u >> row.taps_log2) * 0.25;
    let a = rounded(sums[0], per_tap);
    let b = rounded(sums[1], per_tap);
    let c = rounded(sums[2], per_tap);
    let d = rounded(sums[3], per_tap);
    if params.noise_terms == 0u {
        images[index * runs_across + run] = vec4u(packed(a), packed(b), packed(c), packed(d));
        return;
    }

    let row_start = noise_start(jobs[id.z].noise_key, y);
    images[index * runs_across + run] = vec4u(
        packed_with_noise(a, row_start, 4u * run),
        packed_with_noise(b, row_start, 4u * run + 1u),
        packed_with_noise(c, row_start, 4u * run + 2u),
        packed_with_noise(d, row_start, 4u * run + 3u),
    );
}
