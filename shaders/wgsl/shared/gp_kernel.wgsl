// Evaluates the Gaussian process's prior covariance, a constant plus squared exponentials, and declares the bindings
// that it reads.

@group(0) @binding(0) var<uniform> job: GpJob;
// For each term, its variance and then the reciprocal of each length scale.
@group(0) @binding(1) var<storage> terms: array<f32>;
@group(0) @binding(2) var<storage> points: array<f32>;

fn coordinates(four: vec4u, input: u32) -> vec4f {
    let at = four * job.inputs + input;
    return vec4f(points[at.x], points[at.y], points[at.z], points[at.w]);
}

fn squared(value: vec4f) -> vec4f {
    return value * value;
}

fn bell(squared_distance: vec4f) -> vec4f {
    return exp(-0.5 * min(squared_distance, vec4f(150.0)));
}

// Column i holds the prior covariances of the point `these[i]` with `others`.
fn prior(these: vec4u, others: vec4u) -> mat4x4f {
    let constant = vec4f(job.constant);
    var sum = mat4x4f(constant, constant, constant, constant);
    for (var term = 0u; term < job.terms * (job.inputs + 1u); term += job.inputs + 1u) {
        var squares = mat4x4f();
        for (var input = 0u; input < job.inputs; input++) {
            let a = coordinates(these, input);
            let b = coordinates(others, input);
            let scale = terms[term + 1u + input];
            squares += mat4x4f(
                squared((b - a.x) * scale),
                squared((b - a.y) * scale),
                squared((b - a.z) * scale),
                squared((b - a.w) * scale),
            );
        }
        sum += terms[term] * mat4x4f(bell(squares[0]), bell(squares[1]), bell(squares[2]), bell(squares[3]));
    }
    return sum;
}
