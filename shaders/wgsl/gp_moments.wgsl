// Computes the Gaussian process's posterior mean and variance at each query point (site). Its inputs are whitened:
// multiplied by the inverse of the training points' Cholesky factor. Four threads share a site, so that neighbours load
// neighbouring values.

@group(0) @binding(0) var<uniform> job: GpJob;
@group(0) @binding(1) var<storage> whitened: array<vec4f>;
// The training values, whitened.
@group(0) @binding(2) var<storage> values: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> moments: array<vec2f>;

const THREADS: u32 = 64u;

// Each thread's part of the mean, and of the variance that the training points explain.
var<workgroup> parts: array<vec2f, THREADS>;

@compute @workgroup_size(THREADS)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
    let site = id.x / 4u;
    let is_real = site < 4u * job.site_quads;

    var mean = vec4f();
    var explained = vec4f();
    // Sum backwards: the last terms are the smallest, and would be lost to rounding if added last.
    for (var from_end = 1u + thread % 4u; is_real && from_end <= job.train_quads; from_end += 4u) {
        let quad = job.train_quads - from_end;
        let row = whitened[site * job.train_quads + quad];
        mean += row * values[quad];
        explained += row * row;
    }
    parts[thread] = vec2f(dot(mean, vec4f(1.0)), dot(explained, vec4f(1.0)));
    workgroupBarrier();

    if is_real && thread % 4u == 0u {
        let sum = (parts[thread] + parts[thread + 1u]) + (parts[thread + 2u] + parts[thread + 3u]);
        moments[site] = vec2f(sum.x, 1.0 - sum.y);
    }
}
