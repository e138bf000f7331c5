// Computes how much a path's measurements would reduce the Gaussian process's variance at the target points. For one
// target, that is the squared norm of its covariances with the path, times the inverse of the path's Cholesky factor.
// Each workgroup sums 64 targets of one path.
// include quads
// include gp_paths
// include gp_product
// include total

@group(0) @binding(0) var<uniform> job: GpJob;
@group(0) @binding(1) var<storage> paths: array<u32>;
// Each path's tiles of that inverse, row by row. Only those on and below the diagonal are valid.
@group(0) @binding(2) var<storage> inverses: array<mat4x4f>;
@group(0) @binding(3) var<storage> cross_covariances: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> explained: array<f32>;

const TOTALS: u32 = 1u;

var<private> own_path: u32;

fn left_tile(line: u32, quad: u32) -> mat4x4f {
    if quad > line || line >= job.length_quads {
        return mat4x4f();
    }
    return inverses[(own_path * job.length_quads + line) * job.length_quads + quad];
}

fn right_tile(line: u32, quad: u32) -> mat4x4f {
    let at = path_sites(own_path, quad) * job.target_quads + min(line, job.target_quads - 1u);
    return mat4x4f(cross_covariances[at.x], cross_covariances[at.y], cross_covariances[at.z], cross_covariances[at.w]);
}

// The sum of squares along each row of a tile, without the targets that are padding.
fn row_squares(tile: mat4x4f, target_quad: u32) -> vec4f {
    let squares = mat4x4f(tile[0] * tile[0], tile[1] * tile[1], tile[2] * tile[2], tile[3] * tile[3]);
    return squares * vec4f(quad_of(target_quad) < vec4u(job.targets));
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    own_path = group.y;

    var squares = vec4f();
    for (var first_line = 0u; first_line < job.length_quads; first_line += BLOCK_LINES) {
        let block = vec2u(first_line, BLOCK_LINES * group.x);
        let lines = lines_of(thread, block);
        let own_quads = select(0u, lines.x + 1u, lines.x < job.length_quads);
        let tiles = product(thread, block, min(first_line + BLOCK_LINES, job.length_quads), own_quads);

        let rows = row_squares(tiles.first, lines.y) + row_squares(tiles.second, lines.z);
        squares += select(vec4f(), rows, quad_of(lines.x) < vec4u(job.length));
    }

    let sum = dot(total_of(thread, squares), vec4f(1.0));
    if thread == 0u {
        explained[group.y * job.target_groups + group.x] = sum;
    }
}
