// The visibility score's search. For each vehicle pose (state), one thread finds the closest pair of a sensor sample
// point and an inspection target (objective). Each dispatch takes one block of points and targets, and continues from
// the best pair so far.

@group(0) @binding(0) var<uniform> job: SightJob;
// Three for each state: a row of its rotation, and then that coordinate of its position.
@group(0) @binding(1) var<storage> states: array<vec4f>;
@group(0) @binding(2) var<storage> points: array<vec4f>;
@group(0) @binding(3) var<storage> objectives: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> nearest: array<SightPair>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.states {
        return;
    }

    var best = SightPair(3e38, 0u, 0u);
    if job.first_point + job.first_objective > 0u {
        best = nearest[id.x];
    }

    let rows = mat3x4f(states[3u * id.x], states[3u * id.x + 1u], states[3u * id.x + 2u]);
    for (var point = 0u; point < job.points; point++) {
        let position = vec4f(points[point].xyz, 1.0) * rows;
        for (var objective = 0u; objective < job.objectives; objective++) {
            let offset = objectives[objective].xyz - position;
            let square = dot(offset, offset);
            if square < best.square {
                best = SightPair(square, job.first_point + point, job.first_objective + objective);
            }
        }
    }
    nearest[id.x] = best;
}
