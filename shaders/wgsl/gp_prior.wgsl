// Computes the Gaussian process's prior covariance between each query point (site or target) and each training point,
// with one thread for each 4 x 4 tile. Padding is 0.
// include quads
// include gp_kernel

@group(0) @binding(3) var<storage, read_write> priors: array<vec4f>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.train_quads || id.y >= job.site_quads + job.target_quads {
        return;
    }

    let train = quad_of(id.x);
    let is_real = train < vec4u(job.train);
    let tile = prior(job.train + quad_of(id.y), min(train, vec4u(job.train)));

    let at = quad_of(id.y) * job.train_quads + id.x;
    priors[at.x] = select(vec4f(), tile[0], is_real);
    priors[at.y] = select(vec4f(), tile[1], is_real);
    priors[at.z] = select(vec4f(), tile[2], is_real);
    priors[at.w] = select(vec4f(), tile[3], is_real);
}
