// The posterior covariances of each site with the targets, a tile of 4 x 4 a thread.
// include gp_kernel
// include gp_posterior

@group(0) @binding(4) var<storage, read_write> crosses: array<vec4f>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.target_quads || id.y >= job.site_quads {
        return;
    }
    let tile = posterior(quad_of(id.y), quad_of(job.site_quads + id.x));
    let at = quad_of(id.y) * job.target_quads + id.x;
    crosses[at.x] = tile[0];
    crosses[at.y] = tile[1];
    crosses[at.z] = tile[2];
    crosses[at.w] = tile[3];
}
