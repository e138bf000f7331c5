// Computes the Gaussian process's posterior covariance between the measurement locations (sites) along each candidate
// path. Only the lower triangle is written, with one thread for each 4 x 4 tile. The sites' whitened covariances pass
// through workgroup memory. A quad is four values, and a line is a quad of a path's sites.
// include quads
// include gp_kernel
// include gp_whitened
// include gp_paths

@group(0) @binding(4) var<storage> paths: array<u32>;
// Each path's tiles, by column and then by row. A tile has a vector for each of its rows.
@group(0) @binding(5) var<storage, read_write> matrices: array<mat4x4f>;

// At least as many as a path has lines.
const THREADS: u32 = 64u;
const MAX_STEP_QUADS: u32 = 4u;
// This spreads neighbouring threads' stores over the banks of workgroup memory.
const PADDING: u32 = 2u;

// One step of the sum over the training points: by quad, by training point within it, and by line.
var<workgroup> staged: array<vec4f, 4u * THREADS + MAX_STEP_QUADS * PADDING>;

// The row of a tile. Tiles are numbered along the rows of the triangle.
fn row_of(tile: u32) -> u32 {
    // The square root may be off by one either way.
    var row = u32(sqrt(2.0 * f32(tile)));
    row += u32((row + 1u) * (row + 2u) / 2u <= tile);
    return row - u32(row * (row + 1u) / 2u > tile);
}

// The product of the whitened covariances of two lines, which are among the path's first `lines`. Every thread must
// call it.
fn explained(thread: u32, path: u32, lines: u32, row: u32, column: u32) -> mat4x4f {
    // A step has as many quads as leave each thread at most one tile to load.
    let step_shift = u32(2u * lines <= THREADS) + u32(MAX_STEP_QUADS * lines <= THREADS);
    let step_quads = 1u << step_shift;
    let stride = 4u * lines + PADDING;
    let loaded_line = thread >> step_shift;
    let loaded_quad = thread & (step_quads - 1u);
    let loaded_sites = path_sites(path, loaded_line);

    var sum = mat4x4f();
    // Sum backwards: the last terms are the smallest, and would be lost to rounding if added last.
    for (var end = job.train_quads; end > 0u; end -= min(end, step_quads)) {
        let count = min(end, step_quads);
        if loaded_line < lines && loaded_quad < count {
            let tile = whitened_tile(loaded_sites, end - 1u - loaded_quad);
            let at = loaded_quad * stride + loaded_line;
            staged[at] = tile[0];
            staged[at + lines] = tile[1];
            staged[at + 2u * lines] = tile[2];
            staged[at + 3u * lines] = tile[3];
        }
        workgroupBarrier();

        // Each step is summed separately, so that a long sum loses little precision.
        var part = mat4x4f();
        for (var quad = 0u; quad < count; quad++) {
            let at = quad * stride + lines * vec4u(0u, 1u, 2u, 3u);
            part += outer(staged[at.w + column], staged[at.w + row]);
            part += outer(staged[at.z + column], staged[at.z + row]);
            part += outer(staged[at.y + column], staged[at.y + row]);
            part += outer(staged[at.x + column], staged[at.x + row]);
        }
        sum += part;
        workgroupBarrier();
    }
    return sum;
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let path = group.y;
    let quads = job.length_quads;
    let last_tile = min(THREADS * (group.x + 1u), quads * (quads + 1u) / 2u) - 1u;
    let tile = min(THREADS * group.x + thread, last_tile);
    let row = row_of(tile);
    let column = tile - row * (row + 1u) / 2u;

    let known = explained(thread, path, row_of(last_tile) + 1u, row, column);
    if THREADS * group.x + thread <= last_tile {
        let covariances = prior(job.train + path_sites(path, row), job.train + path_sites(path, column));
        matrices[(path * quads + column) * quads + row] = covariances - known;
    }
}
