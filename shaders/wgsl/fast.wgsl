// Detects FAST corners in rendered views, as candidate features for visual odometry. Each workgroup takes one 32 x 32
// pixel cell, and writes a sort key for each of its CELL_DEPTH strongest corners, best first and padded with 0.
//
// A key is excess << 20 | (31 - y) << 15 | (31 - x) << 10 | offset x << 5 | offset y. The excess is the contrast
// above the threshold, and an offset is in sixteenths of a pixel, plus 16. No two keys of a cell are equal.
// include corners
// include load_pixels

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> images: array<u32>;
@group(0) @binding(2) var<storage> clear: array<u32>;
@group(0) @binding(3) var<storage, read_write> best: array<u32>;

// One for each thread, so these cannot overflow.
var<workgroup> keys: array<u32, 256>;
var<workgroup> found: atomic<u32>;

fn key_of(position: vec2u) -> u32 {
    let at = score_index(position);
    let above = three(at - SCORES);
    let beside = three(at);
    let below = three(at + SCORES);
    let columns = above + beside + below;
    let weight = columns.x + columns.y + columns.z;
    let moment = vec2i(columns.z - columns.x, dot(below - above, vec3i(1)));
    let offset = vec2u((32 * moment + 33 * weight) / (2 * weight));
    return (u32(beside.y) << 20u) | ((31u - position.y) << 15u) | ((31u - position.x) << 10u)
        | (offset.x << 5u) | offset.y;
}

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) cell: vec3u, @builtin(local_invocation_index) thread: u32) {
    if thread == 0u {
        atomicStore(&found, 0u);
    }
    if has_work(cell, thread) {
        load_pixels(cell, thread);
        score(thread);
        let corner = my_corner(thread);
        if corner.x < CELL {
            keys[atomicAdd(&found, 1u)] = key_of(corner);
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
}
