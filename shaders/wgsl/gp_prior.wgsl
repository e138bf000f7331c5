// Computes the Gaussian process's prior covariance between each query point (site or target) and each training point,
// four values to a thread. Padding is 0.
// include gp_kernel

@group(0) @binding(3) var<storage, read_write> priors: array<vec4f>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.train_quads || id.y >= 4u * (job.site_quads + job.target_quads) {
        return;
    }
    let train = quad_of(id.x);
    let values = prior(job.train + id.y, min(train, vec4u(job.train)));
    priors[id.y * job.train_quads + id.x] = select(vec4f(0.0), values, train < vec4u(job.train));
}
