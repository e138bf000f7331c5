// Whitens the Gaussian process's query points (sites and targets): it multiplies each one's prior covariances by the
// inverse of the training points' Cholesky factor. There is one thread for each 4 x 4 tile.

@group(0) @binding(0) var<uniform> job: GpJob;
// The tiles on and below the diagonal, row by row.
@group(0) @binding(1) var<storage> inverse: array<mat4x4f>;
@group(0) @binding(2) var<storage> priors: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> whitened: array<vec4f>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.train_quads || id.y >= job.site_quads + job.target_quads {
        return;
    }

    let rows = (4u * id.y + vec4u(0u, 1u, 2u, 3u)) * job.train_quads;
    let first = id.x * (id.x + 1u) / 2u;
    var sum = mat4x4f();
    for (var quad = 0u; quad <= id.x; quad++) {
        let at = rows + quad;
        sum += inverse[first + quad] * mat4x4f(priors[at.x], priors[at.y], priors[at.z], priors[at.w]);
    }
    whitened[rows.x + id.x] = sum[0];
    whitened[rows.y + id.x] = sum[1];
    whitened[rows.z + id.x] = sum[2];
    whitened[rows.w + id.x] = sum[3];
}
