// Computes J_F, the number of FAST corners in a rendered view. Each workgroup detects the corners of one tile, and adds
// them to the view's count. The tiles start at the margin, outside which no corner counts.
// include pool
// include corners
// include view_tile

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> images: array<u32>;
@group(0) @binding(2) var<storage> clear: array<u32>;
@group(0) @binding(3) var<storage, read_write> counts: array<atomic<u32>>;

var<workgroup> found: atomic<u32>;

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) tile: vec3u, @builtin(local_invocation_index) thread: u32) {
    // An image this narrow has no corners, and no room for a tile.
    if params.size.x <= 2u * MARGIN {
        return;
    }
    if thread == 0u {
        atomicStore(&found, 0u);
    }

    let origin = tile.xy * vec2u(CELL, TILE_CELLS * CELL) + MARGIN;
    var count = 0u;
    for (var bits = maxima_of_tile(thread, tile.z, origin); bits != 0u; bits &= bits - 1u) {
        count += u32(is_allowed(maximum_at(thread, bits)));
    }
    let pool = pool_of(count);
    if pool.is_leader {
        atomicAdd(&found, pool.sum);
    }
    workgroupBarrier();

    if thread == 0u {
        atomicAdd(&counts[tile.z], atomicLoad(&found));
    }
}
