// Computes an oriented 256-bit binary descriptor for each feature of a rendered view, for visual odometry. There is one
// workgroup for each feature, and one thread for each point of the sampling pattern.

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> jobs: array<ViewJob>;
@group(0) @binding(2) var<storage> images: array<u32>;
@group(0) @binding(3) var<storage> pattern: Pattern;
@group(0) @binding(4) var<storage> feature_counts: array<u32>;
@group(0) @binding(5) var<storage, read_write> features: array<Feature>;

var<workgroup> moment: array<atomic<i32>, 2>;
var<workgroup> values: array<i32, PATTERN_POINTS>;
var<workgroup> words: array<u32, 8>;
var<workgroup> count: u32;

fn pixel(view: u32, at: vec2i) -> i32 {
    let word = images[(view * params.size.y + u32(at.y)) * params.image_words + u32(at.x) / 4u];
    return i32((word >> (8u * (u32(at.x) % 4u))) & 255u);
}

// A pixel blurred with the weights 1 2 2 2 1 along each axis.
fn smoothed(view: u32, at: vec2i) -> i32 {
    var sum = 32;
    for (var y = -2; y <= 2; y++) {
        for (var x = -2; x <= 2; x++) {
            sum += pixel(view, at + vec2i(x, y)) * (2 - abs(x) / 2) * (2 - abs(y) / 2);
        }
    }
    return sum >> 6u;
}

fn orientation() -> u32 {
    let towards = vec2i(atomicLoad(&moment[0]), atomicLoad(&moment[1]));
    var nearest = 0u;
    for (var angle = 1u; angle < ORIENTATIONS; angle++) {
        if dot(towards, pattern.directions[angle]) > dot(towards, pattern.directions[nearest]) {
            nearest = angle;
        }
    }
    return nearest;
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let view = group.y;
    let slot = jobs[view].slot;
    if thread == 0u {
        count = feature_counts[slot];
        atomicStore(&moment[0], 0);
        atomicStore(&moment[1], 0);
    }

    if group.x >= workgroupUniformLoad(&count) {
        return;
    }

    let index = slot * params.max_features + group.x;
    let centre = vec2i(vec2u(features[index].pixel & 0xffffu, features[index].pixel >> 16u));

    var sum = vec2i();
    for (var i = i32(thread); i < 32 * 32; i += 64) {
        let offset = vec2i(i % 32, i / 32) - DISC_RADIUS;
        if dot(offset, offset) <= DISC_RADIUS * DISC_RADIUS {
            sum += offset * pixel(view, centre + offset);
        }
    }
    atomicAdd(&moment[0], sum.x);
    atomicAdd(&moment[1], sum.y);
    workgroupBarrier();

    let point = pattern.points[orientation() * PATTERN_POINTS + thread];
    values[thread] = smoothed(view, centre + vec2i(vec2u(point & 0xffffu, point >> 16u)) - i32(MARGIN));
    workgroupBarrier();

    if thread < 8u {
        var word = 0u;
        for (var bit = 0u; bit < 32u; bit++) {
            let i = (thread % 2u) * 32u + bit;
            word |= u32(values[i] < values[(i + pattern.shifts[thread / 2u]) % PATTERN_POINTS]) << bit;
        }
        words[thread] = word;
    }
    workgroupBarrier();

    // Whole vectors are written, since threads that write components of one vector may overwrite each other's.
    if thread < 2u {
        let first = 4u * thread;
        features[index].descriptor[thread] =
            vec4u(words[first], words[first + 1u], words[first + 2u], words[first + 3u]);
    }
}
