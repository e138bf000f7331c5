// Detects FAST corners in rendered views, as candidate features for visual odometry. Each workgroup takes a tile of
// three 32 x 32 pixel cells. For each cell it writes a sort key for each of the CELL_DEPTH strongest corners, best
// first and padded with 0.
//
// A key is excess << 20 | (31 - y) << 15 | (31 - x) << 10 | offset x << 5 | offset y. The excess is the contrast
// above the threshold, and an offset is in sixteenths of a pixel, plus 16. No two keys of a cell are equal.
// include pool
// include corners
// include view_tile

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> images: array<u32>;
@group(0) @binding(2) var<storage> clear: array<u32>;
@group(0) @binding(3) var<storage, read_write> best: array<u32>;

// Each 2 x 2 pixels hold one corner at most. Once the scores are known, `queue` lists each cell's keys.
const MAX_CELL_CORNERS = CELL * CELL / 4u;
const THREADS_PER_CELL = 64u;
var<workgroup> found: array<atomic<u32>, TILE_CELLS>;

// A corner's key without its offsets, which only the best need.
fn key_of(pixel: vec2u) -> u32 {
    return (scores_beside(pixel, 1u).y << 20u) | ((31u - pixel.y % CELL) << 15u) | ((31u - pixel.x) << 10u);
}

// A key's offsets, to the centre of mass of the scores around its corner.
fn offsets_of(key: u32, cell: u32) -> u32 {
    let pixel = vec2u(31u, cell * CELL + 31u) - (vec2u(key >> 10u, key >> 15u) & vec2u(31u));
    let above = scores_beside(pixel, 0u);
    let below = scores_beside(pixel, 2u);
    let columns = above + scores_beside(pixel, 1u) + below;

    // The moments may be negative and wrap around, but the sum that is divided is positive.
    let weight = columns.x + columns.y + columns.z;
    let moment = vec2u(columns.z - columns.x, dot(below - above, vec3u(1u)));
    let offset = (32u * moment + 33u * weight) / (2u * weight);
    return (offset.x << 5u) | offset.y;
}

// How many of a cell's keys are greater than `key`.
fn rank_of(key: u32, first: u32, count: u32) -> u32 {
    var rank = 0u;
    let end_of_fours = first + count / 4u * 4u;
    for (var at = first; at < end_of_fours; at += 4u) {
        rank += u32(queue[at] > key);
        rank += u32(queue[at + 1u] > key);
        rank += u32(queue[at + 2u] > key);
        rank += u32(queue[at + 3u] > key);
    }
    for (var at = end_of_fours; at < first + count; at++) {
        rank += u32(queue[at] > key);
    }
    return rank;
}

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) tile: vec3u, @builtin(local_invocation_index) thread: u32) {
    if thread < TILE_CELLS {
        atomicStore(&found[thread], 0u);
    }

    let origin = tile.xy * vec2u(CELL, TILE_CELLS * CELL);
    for (var bits = maxima_of_tile(thread, tile.z, origin); bits != 0u; bits &= bits - 1u) {
        let pixel = maximum_at(thread, bits);
        if is_allowed(pixel) {
            let list = pixel.y / CELL;
            queue[list * MAX_CELL_CORNERS + atomicAdd(&found[list], 1u)] = key_of(pixel);
        }
    }
    workgroupBarrier();

    let cell = thread / THREADS_PER_CELL;
    let row = tile.y * TILE_CELLS + cell;
    if cell >= TILE_CELLS || row >= params.cells.y {
        return;
    }

    // The keys arrived in any order; their ranks do not depend on it.
    let first = cell * MAX_CELL_CORNERS;
    let count = atomicLoad(&found[cell]);
    let out = ((tile.z * params.cells.y + row) * params.cells.x + tile.x) * CELL_DEPTH;
    let place = thread % THREADS_PER_CELL;
    for (var index = place; index < count; index += THREADS_PER_CELL) {
        let key = queue[first + index];
        let rank = rank_of(key, first, count);
        if rank < CELL_DEPTH {
            best[out + rank] = key | offsets_of(key, cell);
        }
    }
    if place >= count && place < CELL_DEPTH {
        best[out + place] = 0u;
    }
}
