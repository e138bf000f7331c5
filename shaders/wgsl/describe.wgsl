// Computes an oriented 256-bit binary descriptor for each feature of a rendered view, for visual odometry. Each
// workgroup takes one feature. Its 32 threads each take a row of the patch around the feature, then an orientation,
// then two points of the sampling pattern, and then eight bits of the descriptor.

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> jobs: array<ViewJob>;
@group(0) @binding(2) var<storage> images: array<u32>;
@group(0) @binding(3) var<storage> pattern: Pattern;
@group(0) @binding(4) var<storage> feature_counts: array<u32>;
@group(0) @binding(5) var<storage, read_write> features: array<Feature>;

const THREADS = 32u;
const_assert ORIENTATIONS == THREADS && PATTERN_POINTS == 2u * THREADS;
const RADIUS = u32(DISC_RADIUS);
// A row of the patch has eight words. An odd stride keeps the rows in different banks of workgroup memory.
const PATCH_STRIDE = 9u;

// The pixels from RADIUS above and to the left of the feature, four in a word.
var<workgroup> patch_words: array<u32, THREADS * PATCH_STRIDE>;
var<workgroup> moment: array<atomic<i32>, 2>;
var<workgroup> orientation: atomic<u32>;
// Each point's brightness. The first half comes again at the end, which is farther than any of the pattern's shifts.
var<workgroup> values: array<u32, 3u * THREADS>;
var<workgroup> words: array<atomic<u32>, 8>;

// Copies a row of the patch, and returns its part of the disc's first moment.
fn load_row(view: u32, corner: vec2u, row: u32) -> vec2i {
    // The last row lies outside the disc, and repeats the one above so that no read passes the image's end.
    let first = (view * params.size.y + corner.y + min(row, 2u * RADIUS)) * params.image_words + corner.x / 4u;
    let shift = corner.x % 4u * 8u;

    var sum = 0u;
    var by_column = 0u;
    var before = images[first];
    for (var word = 0u; word < 8u; word++) {
        let after = images[first + word + 1u];
        let four = (before >> shift) | ((after << 1u) << (31u - shift));
        patch_words[row * PATCH_STRIDE + word] = four;
        before = after;

        let in_disc = four & pattern.disc[row][word];
        sum += dot4U8Packed(in_disc, 0x01010101u);
        by_column += dot4U8Packed(in_disc, 0x03020100u + word * 0x04040404u);
    }
    return vec2i(vec2u(by_column, row * sum)) - i32(RADIUS * sum);
}

// Whether no orientation is nearer to the moment than this one. They form a convex polygon, so its neighbours tell.
fn is_nearest(angle: u32) -> bool {
    let towards = vec2i(atomicLoad(&moment[0]), atomicLoad(&moment[1]));
    let before = dot(towards, pattern.directions[(angle + ORIENTATIONS - 1u) % ORIENTATIONS]);
    let after = dot(towards, pattern.directions[(angle + 1u) % ORIENTATIONS]);
    return dot(towards, pattern.directions[angle]) >= max(before, after);
}

fn smoothed_row(first: u32, weights: vec2u) -> u32 {
    return dot4U8Packed(patch_words[first], weights.x) + dot4U8Packed(patch_words[first + 1u], weights.y);
}

// A point of the pattern, blurred with the weights 1 2 2 2 1 along each axis.
fn smoothed(point: u32) -> u32 {
    let corner = vec2u(point & 0xffffu, point >> 16u) - (MARGIN - RADIUS + 2u);
    let first = corner.y * PATCH_STRIDE + corner.x / 4u;
    let shift = corner.x % 4u * 8u;
    let weights = vec2u(0x02020201u << shift, 0x01020202u >> (24u - shift));

    var inner = 0u;
    for (var row = 1u; row <= 3u; row++) {
        inner += smoothed_row(first + row * PATCH_STRIDE, weights);
    }
    return (smoothed_row(first, weights) + 2u * inner + smoothed_row(first + 4u * PATCH_STRIDE, weights) + 32u) >> 6u;
}

// One byte of the descriptor.
fn comparisons(byte: u32) -> u32 {
    let first = byte % 8u * 8u;
    let other = first + pattern.shifts[byte / 8u];
    var bits = 0u;
    for (var bit = 0u; bit < 8u; bit++) {
        bits |= select(0u, 1u << bit, values[first + bit] < values[other + bit]);
    }
    return bits;
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let view = group.y;
    let slot = jobs[view].slot;
    if group.x >= feature_counts[slot] {
        return;
    }

    if thread < 8u {
        atomicStore(&words[thread], 0u);
    }
    if thread == 0u {
        atomicStore(&moment[0], 0);
        atomicStore(&moment[1], 0);
        atomicStore(&orientation, ORIENTATIONS);
    }
    workgroupBarrier();

    let index = slot * params.max_features + group.x;
    let pixel = features[index].pixel;
    let row_moment = load_row(view, vec2u(pixel & 0xffffu, pixel >> 16u) - RADIUS, thread);
    atomicAdd(&moment[0], row_moment.x);
    atomicAdd(&moment[1], row_moment.y);
    workgroupBarrier();

    // A tie goes to the first.
    if is_nearest(thread) {
        atomicMin(&orientation, thread);
    }
    workgroupBarrier();

    let point = atomicLoad(&orientation) * PATTERN_POINTS + thread;
    let value = smoothed(pattern.points[point]);
    values[thread] = value;
    values[thread + THREADS] = smoothed(pattern.points[point + THREADS]);
    values[thread + 2u * THREADS] = value;
    workgroupBarrier();

    atomicOr(&words[thread / 4u], comparisons(thread) << (thread % 4u * 8u));
    workgroupBarrier();

    // Whole vectors are written, since threads that write components of one vector may overwrite each other's.
    if thread < 2u {
        let first = 4u * thread;
        features[index].descriptor[thread] = vec4u(
            atomicLoad(&words[first]),
            atomicLoad(&words[first + 1u]),
            atomicLoad(&words[first + 2u]),
            atomicLoad(&words[first + 3u]),
        );
    }
}
