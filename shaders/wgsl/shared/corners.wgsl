// The FAST-9 corner detector with non-maximum suppression, on one 32 x 32 pixel cell of a view, for workgroups of 256
// threads. The including shader declares `params`, and `clear`, the mask of pixels where a corner may lie.

// The ring reaches 3 pixels, and suppression 1 more.
const PIXELS: i32 = 40;
const SCORES: i32 = 34;
var<workgroup> pixels: array<i32, PIXELS * PIXELS>;
var<workgroup> scores: array<i32, SCORES * SCORES>;
// For each of the cell's rows, the pixels where a corner may lie.
var<workgroup> allowed: array<u32, CELL>;
var<workgroup> any_allowed: u32;

// Whether a corner may lie anywhere in the cell. Every thread must call it.
fn has_work(cell: vec3u, thread: u32) -> bool {
    if thread < CELL {
        // The last row is never clear, so it stands in for those past it.
        let line = cell.z * params.size.y + min(cell.y * CELL + thread, params.size.y - 1u);
        allowed[thread] = clear[line * params.cells.x + cell.x];
    }
    workgroupBarrier();
    if thread == 0u {
        var bits = 0u;
        for (var down = 0u; down < CELL; down++) {
            bits |= allowed[down];
        }
        any_allowed = bits;
    }
    return workgroupUniformLoad(&any_allowed) != 0u;
}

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
    // Any arc of nine pixels includes at least one of each two opposite pixels.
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

// Fills `scores` from `pixels`. Every thread must call it.
fn score(thread: u32) {
    workgroupBarrier();
    for (var i = i32(thread); i < SCORES * SCORES; i += 256) {
        scores[i] = excess((i / SCORES + 3) * PIXELS + i % SCORES + 3);
    }
    workgroupBarrier();
}

fn score_index(position: vec2u) -> i32 {
    return i32(position.y + 1u) * SCORES + i32(position.x + 1u);
}

// The position in the cell of this thread's corner, or (CELL, CELL) if it has none. Each thread has 2 x 2 pixels, which
// hold one corner at most.
fn my_corner(thread: u32) -> vec2u {
    var corner = vec2u(CELL);
    for (var i = 0u; i < 4u; i++) {
        let position = 2u * vec2u(thread % 16u, thread / 16u) + vec2u(i % 2u, i / 2u);
        let at = score_index(position);
        if scores[at] > 0 && ((allowed[position.y] >> position.x) & 1u) != 0u {
            let neighbours = max(max(three(at - SCORES), three(at + SCORES)), vec3i(scores[at - 1], 0, scores[at + 1]));
            corner = select(corner, position, all(neighbours < vec3i(scores[at])));
        }
    }
    return corner;
}
