// Computes the Gaussian process's posterior covariance between each candidate measurement location (site) and each
// point whose variance matters (target), with one thread for each 4 x 4 tile.
// include gp_kernel
// include gp_posterior

@group(0) @binding(4) var<storage, read_write> cross_covariances: array<vec4f>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.target_quads || id.y >= job.site_quads {
        return;
    }
    let tile = posterior(quad_of(id.y), quad_of(job.site_quads + id.x));
    let at = quad_of(id.y) * job.target_quads + id.x;
    cross_covariances[at.x] = tile[0];
    cross_covariances[at.y] = tile[1];
    cross_covariances[at.z] = tile[2];
    cross_covariances[at.w] = tile[3];
}
