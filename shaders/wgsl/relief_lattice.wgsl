// Computes a half-resolution depth image of a map with elevation. The lattice has a point at every second pixel corner,
// and each thread looks up one point's inverse depth.
// include range_table

@group(0) @binding(0) var<storage> jobs: array<ReliefJob>;
@group(0) @binding(1) var<storage> table: array<f32>;
@group(0) @binding(2) var<storage, read_write> lattice: array<f32>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(workgroup_id) group: vec3u) {
    let job = jobs[group.z];
    if all(id.xy < job.lattice) {
        lattice[(group.z * job.lattice.y + id.y) * job.lattice.x + id.x] = inverse_depth_at(job, vec2f(2u * id.xy));
    }
}
