// Computes how much a path's measurements would reduce the Gaussian process's variance at the target points. For one
// target, that is the squared norm of its covariances with the path, after forward substitution with the path's
// Cholesky factor. Each workgroup sums 64 targets, with one thread for each.
// include total

@group(0) @binding(0) var<uniform> job: GpJob;
@group(0) @binding(1) var<storage> paths: array<u32>;
@group(0) @binding(2) var<storage> factors: array<vec4f>;
@group(0) @binding(3) var<storage> cross_covariances: array<f32>;
@group(0) @binding(4) var<storage, read_write> explained: array<f32>;

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let quads = job.length_quads;
    let target_index = 64u * group.x + thread;
    var solved: array<vec4f, GP_MAX_LENGTH / 4u>;
    var squares = 0.0;
    for (var i = 0u; target_index < job.targets && i < job.length; i++) {
        let point = group.y * 4u * quads + i;

        // Entries of `solved` that are not yet computed are 0.
        var sum = vec4f(0.0);
        for (var quad = 0u; quad <= i / 4u; quad++) {
            sum += factors[point * quads + quad] * solved[quad];
        }

        let covariance = cross_covariances[paths[point] * 4u * job.target_quads + target_index];
        let value = (covariance - dot(sum, vec4f(1.0))) / factors[point * quads + i / 4u][i % 4u];
        solved[i / 4u][i % 4u] = value;
        squares += value * value;
    }

    let sum = total(thread, vec4f(squares)).x;
    if thread == 0u {
        explained[group.y * job.target_groups + group.x] = sum;
    }
}
