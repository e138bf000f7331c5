// FAST-9 with suppression, one workgroup a cell. Adds the cell's corners to its view's count, and writes the keys of
// its CELL_DEPTH strongest, best first and padded with 0.
//
// A key is excess << 20 | (31 - y) << 15 | (31 - x) << 10 | offset x << 5 | offset y. The excess is the contrast
// above the threshold, and an offset is in sixteenths of a pixel, plus 16. No two keys of a cell are equal.

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> images: array<u32>;
@group(0) @binding(2) var<storage> clear: array<u32>;
@group(0) @binding(3) var<storage, read_write> counts: array<atomic<u32>>;
@group(0) @binding(4) var<storage, read_write> best: array<u32>;

// The ring reaches 3 pixels, and suppression 1 more.
const PIXELS: i32 = 40;
const SCORES: i32 = 34;
var<workgroup> pixels: array<i32, PIXELS * PIXELS>;
var<workgroup> scores: array<i32, SCORES * SCORES>;
// Suppression leaves at most one corner in 2 x 2 pixels, so these cannot overflow.
var<workgroup> keys: array<u32, 256>;
var<workgroup> found: atomic<u32>;
var<workgroup> has_work: u32;

// A pixel of the ring, and its three quarter turns.
fn quarters(at: i32, x: i32, y: i32) -> vec4i {
    let a = y * PIXELS + x;
    let b = x * PIXELS - y;
    return vec4i(pixels[at + a], pixels[at + b], pixels[at - a], pixels[at - b]) - pixels[at];
}

// The largest value that nine pixels in a row all reach.
fn best_arc(a: vec4i, b: vec4i, c: vec4i, d: vec4i) -> i32 {
    let ab = min(a, b);
    let cd = min(c, d);
    let next = min(ab, cd).yzwx;
    let from_a_or_b = min(min(min(b, cd), a.zwxy), max(a, b.zwxy));
    let from_c_or_d = min(min(min(d, ab.zwxy), c.zwxy), max(c, d.zwxy));
    let arcs = min(next, max(from_a_or_b, from_c_or_d));
    return max(max(arcs.x, arcs.y), max(arcs.z, arcs.w));
}

fn excess(at: i32) -> i32 {
    let threshold = i32(params.threshold);
    let a = quarters(at, 0, -3);
    // An arc of nine holds one of each opposite pair.
    if min(max(a.x, a.z), max(a.y, a.w)) <= threshold && max(min(a.x, a.z), min(a.y, a.w)) >= -threshold {
        return 0;
    }
    let b = quarters(at, 1, -3);
    let c = quarters(at, 2, -2);
    let d = quarters(at, 3, -1);
    return max(max(best_arc(a, b, c, d), best_arc(-a, -b, -c, -d)) - threshold, 0);
}

fn three(at: i32) -> vec3i {
    return vec3i(scores[at - 1], scores[at], scores[at + 1]);
}

// The key of the pixel if it beats its eight neighbours, and otherwise 0.
fn corner_key(place: vec2u) -> u32 {
    let at = i32(place.y + 1u) * SCORES + i32(place.x + 1u);
    let above = three(at - SCORES);
    let beside = three(at);
    let below = three(at + SCORES);
    if any(max(max(above, below), vec3i(beside.x, 0, beside.z)) >= vec3i(beside.y)) {
        return 0u;
    }
    let columns = above + beside + below;
    let weight = columns.x + columns.y + columns.z;
    let moment = vec2i(columns.z - columns.x, dot(below - above, vec3i(1)));
    let offset = vec2u((32 * moment + 33 * weight) / (2 * weight));
    return (u32(beside.y) << 20u) | ((31u - place.y) << 15u) | ((31u - place.x) << 10u) | (offset.x << 5u) | offset.y;
}

fn clear_bits(cell: vec3u, down: u32) -> u32 {
    // The last row is never clear, so it stands in for those past it.
    return clear[(cell.z * params.size.y + min(cell.y * CELL + down, params.size.y - 1u)) * params.cells.x + cell.x];
}

fn load_pixels(cell: vec3u, thread: u32) {
    let last = vec2i(vec2u(params.image_words, params.size.y)) - 1;
    for (var i = i32(thread); i < PIXELS * PIXELS / 4; i += 256) {
        let within = vec2i(i % (PIXELS / 4), i / (PIXELS / 4));
        let at = vec2u(clamp(vec2i(cell.xy * vec2u(CELL / 4u, CELL)) + within - vec2i(1, 4), vec2i(0), last));
        let word = images[(cell.z * params.size.y + at.y) * params.image_words + at.x];
        for (var byte = 0; byte < 4; byte++) {
            pixels[4 * i + byte] = i32((word >> u32(8 * byte)) & 255u);
        }
    }
}

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) cell: vec3u, @builtin(local_invocation_index) thread: u32) {
    if thread == 0u {
        var bits = 0u;
        for (var down = 0u; down < CELL; down++) {
            bits |= clear_bits(cell, down);
        }
        has_work = bits;
        atomicStore(&found, 0u);
    }
    if workgroupUniformLoad(&has_work) != 0u {
        load_pixels(cell, thread);
        workgroupBarrier();
        for (var i = i32(thread); i < SCORES * SCORES; i += 256) {
            scores[i] = excess((i / SCORES + 3) * PIXELS + i % SCORES + 3);
        }
        workgroupBarrier();
        var key = 0u;
        for (var i = 0u; i < 4u; i++) {
            let place = 2u * vec2u(thread % 16u, thread / 16u) + vec2u(i % 2u, i / 2u);
            if ((clear_bits(cell, place.y) >> place.x) & 1u) != 0u {
                key |= corner_key(place);
            }
        }
        if key != 0u {
            keys[atomicAdd(&found, 1u)] = key;
        }
        workgroupBarrier();
    }

    // The keys arrived in any order; their ranks do not depend on it.
    let count = atomicLoad(&found);
    let out = ((cell.z * params.cells.y + cell.y) * params.cells.x + cell.x) * CELL_DEPTH;
    if thread < count {
        var rank = 0u;
        for (var other = 0u; other < count; other++) {
            rank += u32(keys[other] > keys[thread]);
        }
        if rank < CELL_DEPTH {
            best[out + rank] = keys[thread];
        }
    } else if thread < CELL_DEPTH {
        best[out + thread] = 0u;
    }
    if thread == 0u && count > 0u {
        atomicAdd(&counts[cell.z], count);
    }
}
