// A trajectory's metric, one a workgroup. Each sum is replaced by its pull: its weight times its gap from the goal.
// include total

@group(0) @binding(0) var<uniform> job: ErgodicJob;
@group(0) @binding(1) var<storage> goals: array<vec4f>;
@group(0) @binding(2) var<storage> weights: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> sums: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> metrics: array<f32>;

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let count = job.slabs * job.rows * job.quads;
    var own = vec4f(0.0);
    for (var quad = thread; quad < count; quad += 64u) {
        let gap = job.share * sums[group.x * count + quad] - goals[quad];
        let pull = weights[quad] * gap;
        own += pull * gap;
        sums[group.x * count + quad] = pull;
    }
    let metric = dot(total(thread, own), vec4f(1.0));
    if thread == 0u {
        metrics[group.x] = metric;
    }
}
