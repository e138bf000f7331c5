// The metric's slopes at each point, one a thread.
// include ergodic_waves

@group(0) @binding(0) var<uniform> job: ErgodicJob;
@group(0) @binding(1) var<storage> points: array<f32>;
@group(0) @binding(2) var<storage> pulls: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> slopes: array<f32>;

// Four modes' cosines at a place, and their derivatives over pi.
fn waves(numbers: vec4f, at: f32) -> mat2x4f {
    let turns = 0.5 * at * numbers;
    return mat2x4f(cosine(turns), numbers * cosine(turns + 0.25));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.length {
        return;
    }
    let point = id.y * job.length + id.x;
    let at = place(point);
    var slope = vec3f(0.0);
    for (var slab = 0u; slab < job.slabs; slab++) {
        let outer = waves(vec4f(f32(slab)), at.x);
        for (var row = 0u; row < job.rows; row += 4u) {
            let first = ((id.y * job.slabs + slab) * job.rows + row) * job.quads;
            // For four rows, the sum over the columns' cosines and that over their derivatives.
            var sums = mat2x4f();
            for (var quad = 0u; quad < job.quads; quad++) {
                let a = first + quad;
                let four = mat4x4f(pulls[a], pulls[a + job.quads], pulls[a + 2u * job.quads], pulls[a + 3u * job.quads]);
                sums += transpose(four) * waves(modes(quad), at.z);
            }
            let middle = waves(modes(row / 4u), at.y);
            let inner = vec3f(dot(middle[0], sums[0]), dot(middle[1], sums[0]), dot(middle[0], sums[1]));
            slope += inner * vec3f(outer[1].x, outer[0].x, outer[0].x);
        }
    }
    for (var axis = 0u; axis < job.dimensions; axis++) {
        slopes[point * job.dimensions + axis] = 6.2831855 * job.share * slope[3u - job.dimensions + axis];
    }
}
