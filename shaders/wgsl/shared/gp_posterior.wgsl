// Needs gp_kernel. A row for each site and target.
@group(0) @binding(3) var<storage> white: array<vec4f>;

fn whitened(sites: vec4u, quad: u32) -> mat4x4f {
    let at = sites * job.train_quads + quad;
    return mat4x4f(white[at.x], white[at.y], white[at.z], white[at.w]);
}

// Column i holds the posterior covariances of `sites[i]` with `others`.
fn posterior(sites: vec4u, others: vec4u) -> mat4x4f {
    var explained = mat4x4f();
    for (var quad = 0u; quad < job.train_quads; quad++) {
        explained += transpose(whitened(others, quad)) * whitened(sites, quad);
    }
    let a = sites + job.train;
    let b = others + job.train;
    return mat4x4f(prior(a.x, b), prior(a.y, b), prior(a.z, b), prior(a.w, b)) - explained;
}
