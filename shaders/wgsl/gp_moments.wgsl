// Computes the Gaussian process's posterior mean and variance at each query point (site), with one thread for each. Its
// inputs are whitened: multiplied by the inverse of the training points' Cholesky factor.

@group(0) @binding(0) var<uniform> job: GpJob;
@group(0) @binding(1) var<storage> whitened: array<vec4f>;
// The training values, whitened.
@group(0) @binding(2) var<storage> values: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> moments: array<vec2f>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= 4u * job.site_quads {
        return;
    }

    var mean = vec4f(0.0);
    var explained = vec4f(0.0);
    // Sum backwards: the last terms are the smallest, and would be lost to rounding if added last.
    for (var quad = job.train_quads; quad > 0u; quad--) {
        let row = whitened[id.x * job.train_quads + quad - 1u];
        mean += row * values[quad - 1u];
        explained += row * row;
    }
    moments[id.x] = vec2f(dot(mean, vec4f(1.0)), 1.0 - dot(explained, vec4f(1.0)));
}
