// Computes the log-determinant of each candidate path's covariance under the Gaussian process, with one workgroup for
// each path. It adds the noise variance, and does a right-looking Cholesky factorisation, a quad of columns at a time.
//
// If there are targets, it leaves the factor's inverse, transposed, in the upper triangle, for `gp_explain`. For that,
// each row that is finished starts again as a row of the identity, and goes on through the same elimination.
//
// A row is read and written by one thread alone. Whatever others need of it passes through workgroup memory, since a
// storage buffer need not be coherent between threads.
// include quads

@group(0) @binding(0) var<uniform> job: GpJob;
// Each path's matrix, by quad of columns and then by row.
@group(0) @binding(1) var<storage, read_write> matrices: array<vec4f>;
// The log-determinant, and 1 if it can be trusted.
@group(0) @binding(2) var<storage, read_write> results: array<vec2f>;

const THREADS: u32 = 64u;

// The current tile on the diagonal, row by row.
var<workgroup> diagonal: array<vec4f, 4>;
// Each row's entries of the factor in the current columns.
var<workgroup> panel: array<vec4f, GP_MAX_LENGTH>;

// The Cholesky factor of a tile on the diagonal.
struct Factor {
    pivots: vec4f,
    // The reciprocals of the entries on its diagonal.
    scales: vec4f,
    // The entries below the diagonal in its first three columns.
    first: vec3f,
    second: vec2f,
    third: f32,
}

fn scale_of(pivot: f32) -> f32 {
    return inverseSqrt(max(pivot, job.noise));
}

fn factored_diagonal() -> Factor {
    let a = mat4x4f(diagonal[0], diagonal[1], diagonal[2], diagonal[3]);

    let pivot_0 = a[0].x + job.noise;
    let first = vec3f(a[1].x, a[2].x, a[3].x) * scale_of(pivot_0);

    let pivot_1 = a[1].y - first.x * first.x + job.noise;
    let second = (vec2f(a[2].y, a[3].y) - first.yz * first.x) * scale_of(pivot_1);

    let pivot_2 = a[2].z - first.y * first.y - second.x * second.x + job.noise;
    let third = (a[3].z - first.z * first.y - second.y * second.x) * scale_of(pivot_2);

    let pivot_3 = a[3].w - first.z * first.z - second.y * second.y - third * third + job.noise;
    let scales = vec4f(scale_of(pivot_0), scale_of(pivot_1), scale_of(pivot_2), scale_of(pivot_3));
    return Factor(vec4f(pivot_0, pivot_1, pivot_2, pivot_3), scales, first, second, third);
}

// Forward substitution.
fn solved(factor: Factor, given: vec4f) -> vec4f {
    let x = given.x * factor.scales.x;
    let y = (given.y - x * factor.first.x) * factor.scales.y;
    let z = (given.z - x * factor.first.y - y * factor.second.x) * factor.scales.z;
    let w = (given.w - x * factor.first.z - y * factor.second.y - z * factor.third) * factor.scales.w;
    return vec4f(x, y, z, w);
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let quads = job.length_quads;
    let rows = 4u * quads;
    let matrix = group.x * quads * rows;

    var logarithms = vec4f();
    var is_valid = true;
    for (var current = 0u; current < quads; current++) {
        let columns = matrix + current * rows;
        if thread / 4u == current % (THREADS / 4u) {
            diagonal[thread % 4u] = matrices[columns + 4u * current + thread % 4u];
        }
        workgroupBarrier();

        let factor = factored_diagonal();
        let is_padding = quad_of(current) >= vec4u(job.length);
        logarithms += select(log(max(factor.pivots, vec4f(job.noise))), vec4f(), is_padding);
        // In exact arithmetic no pivot is below the noise, so one that is shows a loss of precision.
        is_valid &= all(is_padding | (factor.pivots >= vec4f(0.9 * job.noise)));

        // This thread's first row that still has work.
        let finished = select(4u * (current + 1u), 0u, job.targets > 0u);
        let first_row = finished + (thread - finished) % THREADS;
        for (var row = first_row; row < rows; row += THREADS) {
            let identity = vec4f(quad_of(current) == vec4u(row));
            let entries = solved(factor, select(matrices[columns + row], identity, row / 4u == current));
            panel[row] = entries;
            if row / 4u <= current {
                matrices[columns + row] = entries;
            }
        }
        workgroupBarrier();

        for (var row = first_row; row < rows; row += THREADS) {
            let entries = panel[row];
            let end = select(quads, row / 4u + 1u, row / 4u > current);
            for (var quad = current + 1u; quad < end; quad++) {
                let others = quad_of(quad);
                let update = entries * mat4x4f(panel[others.x], panel[others.y], panel[others.z], panel[others.w]);
                let at = matrix + quad * rows + row;
                matrices[at] = select(matrices[at], vec4f(), row / 4u == current) - update;
            }
        }
    }

    if thread == 0u {
        results[group.x] = vec2f(dot(logarithms, vec4f(1.0)), f32(is_valid));
    }
}
