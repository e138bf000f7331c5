// Computes the Gaussian process's posterior covariance between each candidate measurement location (site) and each
// point whose variance matters (target). A workgroup takes 64 targets and 64 sites.
// include quads
// include gp_kernel
// include gp_whitened
// include gp_product

@group(0) @binding(4) var<storage, read_write> cross_covariances: array<vec4f>;

fn left_tile(line: u32, quad: u32) -> mat4x4f {
    return whitened_tile(quad_of(job.site_quads + min(line, job.target_quads - 1u)), quad);
}

fn right_tile(line: u32, quad: u32) -> mat4x4f {
    return whitened_tile(quad_of(min(line, job.site_quads - 1u)), quad);
}

fn store(target_quad: u32, site_quad: u32, explained: mat4x4f) {
    if target_quad < job.target_quads && site_quad < job.site_quads {
        let tile = prior(job.train + quad_of(site_quad), job.train + quad_of(job.site_quads + target_quad)) - explained;
        let at = quad_of(site_quad) * job.target_quads + target_quad;
        cross_covariances[at.x] = tile[0];
        cross_covariances[at.y] = tile[1];
        cross_covariances[at.z] = tile[2];
        cross_covariances[at.w] = tile[3];
    }
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let block = BLOCK_LINES * group.xy;
    let lines = lines_of(thread, block);
    let tiles = product(thread, block, job.train_quads, select(0u, job.train_quads, lines.x < job.target_quads));
    store(lines.x, lines.y, tiles.first);
    store(lines.x, lines.z, tiles.second);
}
