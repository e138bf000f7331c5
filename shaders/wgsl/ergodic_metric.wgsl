// Computes the ergodic metric, the weighted squared difference between a trajectory's cosine coefficients and the
// target density's, with one workgroup for each trajectory. Each basis function's sum is replaced by its weighted
// error, which `ergodic_gradient` reads.
// include total

@group(0) @binding(0) var<uniform> job: ErgodicJob;
@group(0) @binding(1) var<storage> targets: array<vec4f>;
@group(0) @binding(2) var<storage> weights: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> sums: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> metrics: array<f32>;

const THREADS: u32 = 64u;
const TOTALS: u32 = 1u;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let count = job.slabs * job.rows * job.quads;
    var partial = vec4f(0.0);
    for (var quad = thread; quad < count; quad += THREADS) {
        let error = job.point_weight * sums[group.x * count + quad] - targets[quad];
        let weighted_error = weights[quad] * error;
        partial += weighted_error * error;
        sums[group.x * count + quad] = weighted_error;
    }

    let metric = dot(total_of(thread, partial), vec4f(1.0));
    if thread == 0u {
        metrics[group.x] = metric;
    }
}
