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

// For four rows, the sums of one quad's errors times its cosines, and times their derivatives.
fn row_sums(first: u32, columns: mat2x4f) -> mat2x4f {
    let at = first + job.quads * vec4u(0u, 1u, 2u, 3u);
    let errors = mat4x4f(weighted_errors[at.x], weighted_errors[at.y], weighted_errors[at.z], weighted_errors[at.w]);
    return transpose(errors) * columns;
}

// The part of the gradient that comes from four quads of columns, whose cosines stay in registers for all the rows.
fn strip_gradient(trajectory: u32, first_quad: u32, at: vec3f) -> vec3f {
    let a = cosines_and_derivatives(modes(first_quad), at.z);
    let b = cosines_and_derivatives(modes(first_quad + 1u), at.z);
    let c = cosines_and_derivatives(modes(first_quad + 2u), at.z);
    let d = cosines_and_derivatives(modes(first_quad + 3u), at.z);

    var gradient = vec3f();
    for (var slab = 0u; slab < job.slabs; slab++) {
        var inner = vec3f();
        for (var row = 0u; row < job.rows; row += 4u) {
            let first = ((trajectory * job.slabs + slab) * job.rows + row) * job.quads + first_quad;
            let sums = row_sums(first, a) + row_sums(first + 1u, b) + row_sums(first + 2u, c) + row_sums(first + 3u, d);
            let rows = cosines_and_derivatives(modes(row / 4u), at.y);
            inner += vec3f(dot(rows[0], sums[0]), dot(rows[1], sums[0]), dot(rows[0], sums[1]));
        }

        let slabs = cosines_and_derivatives(vec4f(f32(slab)), at.x);
        gradient += inner * vec3f(slabs[1].x, slabs[0].x, slabs[0].x);
    }
    return gradient;
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.length {
        return;
    }

    let point = group.y * job.length + id.x;
    let at = position(point);
    var gradient = vec3f();
    for (var quad = 0u; quad < job.quads; quad += 4u) {
        gradient += strip_gradient(group.y, quad, at);
    }
    gradient *= 6.2831855 * job.point_weight;

    let last = (point + 1u) * job.dimensions - 1u;
    gradients[last] = gradient.z;
    if job.dimensions > 1u {
        gradients[last - 1u] = gradient.y;
    }
    if job.dimensions > 2u {
        gradients[last - 2u] = gradient.x;
    }
}
