// Whitens the Gaussian process's query points (sites and targets): it multiplies each one's prior covariances by the
// inverse of the training points' Cholesky factor. A workgroup takes 64 rows of the inverse and 64 points.
// include quads
// include gp_product

@group(0) @binding(0) var<uniform> job: GpJob;
// The tiles on and below the diagonal, row by row.
@group(0) @binding(1) var<storage> inverse: array<mat4x4f>;
@group(0) @binding(2) var<storage> priors: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> whitened: array<vec4f>;

fn left_tile(line: u32, quad: u32) -> mat4x4f {
    if quad > line || line >= job.train_quads {
        return mat4x4f();
    }
    return inverse[line * (line + 1u) / 2u + quad];
}

fn right_tile(line: u32, quad: u32) -> mat4x4f {
    let at = quad_of(min(line, job.site_quads + job.target_quads - 1u)) * job.train_quads + quad;
    return transpose(mat4x4f(priors[at.x], priors[at.y], priors[at.z], priors[at.w]));
}

fn store(train_quad: u32, point_quad: u32, tile: mat4x4f) {
    if train_quad < job.train_quads && point_quad < job.site_quads + job.target_quads {
        let at = quad_of(point_quad) * job.train_quads + train_quad;
        whitened[at.x] = tile[0];
        whitened[at.y] = tile[1];
        whitened[at.z] = tile[2];
        whitened[at.w] = tile[3];
    }
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let block = BLOCK_LINES * group.xy;
    let lines = lines_of(thread, block);
    let own_quads = select(0u, lines.x + 1u, lines.x < job.train_quads);
    let tiles = product(thread, block, min(block.x + BLOCK_LINES, job.train_quads), own_quads);
    store(lines.x, lines.y, tiles.first);
    store(lines.x, lines.z, tiles.second);
}
