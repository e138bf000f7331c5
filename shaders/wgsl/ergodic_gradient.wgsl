// Computes the gradient of the ergodic metric with respect to each trajectory point, with one thread for each point. A
// mode is one basis function, the three axes of modes are called slabs, rows and columns, and a quad is four modes.
// include ergodic_cosines

@group(0) @binding(0) var<uniform> job: ErgodicJob;
@group(0) @binding(1) var<storage> points: array<f32>;
@group(0) @binding(2) var<storage> weighted_errors: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> gradients: array<f32>;

// Four modes' cosines at a coordinate, and their derivatives over pi.
fn cosines_and_derivatives(numbers: vec4f, at: f32) -> mat2x4f {
    let turns = 0.5 * at * numbers;
    return mat2x4f(cosine(turns), numbers * cosine(turns + 0.25));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.length {
        return;
    }

    let point = id.y * job.length + id.x;
    let at = position(point);
    var gradient = vec3f(0.0);
    for (var slab = 0u; slab < job.slabs; slab++) {
        let outer = cosines_and_derivatives(vec4f(f32(slab)), at.x);
        for (var row = 0u; row < job.rows; row += 4u) {
            let first = ((id.y * job.slabs + slab) * job.rows + row) * job.quads;

            // For four rows, the sums over the columns' cosines and over their derivatives.
            var sums = mat2x4f();
            for (var quad = 0u; quad < job.quads; quad++) {
                let a = first + quad;
                let four = mat4x4f(
                    weighted_errors[a],
                    weighted_errors[a + job.quads],
                    weighted_errors[a + 2u * job.quads],
                    weighted_errors[a + 3u * job.quads],
                );
                sums += transpose(four) * cosines_and_derivatives(modes(quad), at.z);
            }

            let middle = cosines_and_derivatives(modes(row / 4u), at.y);
            let inner = vec3f(dot(middle[0], sums[0]), dot(middle[1], sums[0]), dot(middle[0], sums[1]));
            gradient += inner * vec3f(outer[1].x, outer[0].x, outer[0].x);
        }
    }

    for (var axis = 0u; axis < job.dimensions; axis++) {
        gradients[point * job.dimensions + axis] = 6.2831855 * job.point_weight * gradient[3u - job.dimensions + axis];
    }
}
