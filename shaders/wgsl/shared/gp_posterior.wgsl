// Computes 4 x 4 tiles of the Gaussian process's posterior covariance, from the whitened covariances that `gp_whiten`
// writes. The including shader must also include `gp_kernel`.

// The whitened covariances, with a row for each site and target.
@group(0) @binding(3) var<storage> whitened: array<vec4f>;

fn whitened_tile(sites: vec4u, quad: u32) -> mat4x4f {
    let at = sites * job.train_quads + quad;
    return mat4x4f(whitened[at.x], whitened[at.y], whitened[at.z], whitened[at.w]);
}

// Column i holds the posterior covariances of `sites[i]` with `others`.
fn posterior(sites: vec4u, others: vec4u) -> mat4x4f {
    var explained = mat4x4f();
    // Sum backwards: the last terms are the smallest, and would be lost to rounding if added last.
    for (var quad = job.train_quads; quad > 0u; quad--) {
        explained += transpose(whitened_tile(others, quad - 1u)) * whitened_tile(sites, quad - 1u);
    }
    let a = sites + job.train;
    let b = others + job.train;
    return mat4x4f(prior(a.x, b), prior(a.y, b), prior(a.z, b), prior(a.w, b)) - explained;
}
