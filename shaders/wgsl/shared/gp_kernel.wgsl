// Evaluates the Gaussian process's prior covariance, a constant plus squared exponentials, and declares the bindings
// that it reads.

@group(0) @binding(0) var<uniform> job: GpJob;
// For each term, its variance and then the reciprocal of each length scale.
@group(0) @binding(1) var<storage> terms: array<f32>;
@group(0) @binding(2) var<storage> points: array<f32>;

// The prior covariances of one point with four others.
fn prior(point: u32, others: vec4u) -> vec4f {
    var sum = vec4f(job.constant);
    for (var term = 0u; term < job.terms * (job.inputs + 1u); term += job.inputs + 1u) {
        var squared = vec4f(0.0);
        for (var input = 0u; input < job.inputs; input++) {
            let at = others * job.inputs + input;
            let other = vec4f(points[at.x], points[at.y], points[at.z], points[at.w]);
            let difference = (other - points[point * job.inputs + input]) * terms[term + 1u + input];
            squared += difference * difference;
        }
        sum += terms[term] * exp(-0.5 * min(squared, vec4f(150.0)));
    }
    return sum;
}

fn quad_of(index: u32) -> vec4u {
    return 4u * index + vec4u(0u, 1u, 2u, 3u);
}
