// Computes the log-determinant of each candidate path's covariance under the Gaussian process. It adds the noise
// variance and computes the Cholesky factor in place, with one workgroup for each path and one thread for each row.

@group(0) @binding(0) var<uniform> job: GpJob;
@group(0) @binding(1) var<storage, read_write> matrices: array<vec4f>;
// The log-determinant, and 1 if it can be trusted.
@group(0) @binding(2) var<storage, read_write> results: array<vec2f>;

var<workgroup> column: array<f32, GP_MAX_LENGTH>;

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let quads = job.length_quads;
    let first = group.x * 4u * quads * quads;
    var log_determinant = 0.0;
    var is_valid = true;
    for (var j = 0u; j < job.length; j++) {
        let lanes = vec4u(0u, 1u, 2u, 3u);
        let pivot_row = first + j * quads;
        for (var i = j + thread; i < job.length; i += 64u) {
            let row = first + i * quads;
            let last = matrices[row + j / 4u];

            var sum = select(vec4f(0.0), last * matrices[pivot_row + j / 4u], lanes < vec4u(j % 4u));
            for (var quad = 0u; quad < j / 4u; quad++) {
                sum += matrices[row + quad] * matrices[pivot_row + quad];
            }
            column[i] = last[j % 4u] - dot(sum, vec4f(1.0));
        }
        workgroupBarrier();
        let pivot = column[j] + job.noise;

        // In exact arithmetic no pivot is below the noise, so one that is shows a loss of precision.
        is_valid = is_valid && pivot >= 0.9 * job.noise;
        let root = sqrt(max(pivot, job.noise));
        log_determinant += 2.0 * log(root);
        storageBarrier();
        for (var i = j + thread; i < job.length; i += 64u) {
            let at = first + i * quads + j / 4u;
            matrices[at] = select(matrices[at], vec4f(select(column[i] / root, root, i == j)), lanes == vec4u(j % 4u));
        }
        storageBarrier();
        workgroupBarrier();
    }

    if thread == 0u {
        results[group.x] = vec2f(log_determinant, f32(is_valid));
    }
}
