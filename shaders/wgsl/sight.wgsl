// The visibility score's search. For each vehicle pose (state), it finds the closest pair of a sensor sample point and
// an inspection target (objective), and the earliest on a tie. Eight threads share out a state's targets, four at a
// time. Each dispatch takes one block of points and targets, and continues from the best pair so far.

@group(0) @binding(0) var<uniform> job: SightJob;
// Three for each state: a row of its rotation, and then that coordinate of its position.
@group(0) @binding(1) var<storage> states: array<vec4f>;
@group(0) @binding(2) var<storage> points: array<vec4f>;
// Three for each quad of targets: their x, their y and their z.
@group(0) @binding(3) var<storage> objectives: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> nearest: array<SightPair>;

// States in a workgroup. Neighbouring threads take different states, and so load the same targets.
const STATES: u32 = 32u;
const SHARES: u32 = 8u;

var<workgroup> found: array<SightPair, STATES * SHARES>;

fn search(state: u32, share: u32) -> SightPair {
    var best = SightPair(3e38, 0u, 0u);
    if state >= job.states || share >= job.objective_quads {
        return best;
    }

    let rows = mat3x4f(states[3u * state], states[3u * state + 1u], states[3u * state + 2u]);
    for (var point = 0u; point < job.points; point++) {
        let position = vec4f(points[point].xyz, 1.0) * rows;
        for (var quad = share; quad < job.objective_quads; quad += SHARES) {
            let x = objectives[3u * quad] - position.x;
            let y = objectives[3u * quad + 1u] - position.y;
            let z = objectives[3u * quad + 2u] - position.z;
            let squares = x * x + y * y + z * z;
            let least = min(min(squares.x, squares.y), min(squares.z, squares.w));
            if least < best.square {
                let is_least = squares == vec4f(least);
                let lane = select(select(select(3u, 2u, is_least.z), 1u, is_least.y), 0u, is_least.x);
                best = SightPair(least, job.first_point + point, 4u * (job.first_quad + quad) + lane);
            }
        }
    }
    return best;
}

fn better(a: SightPair, b: SightPair) -> SightPair {
    let is_earlier = select(a.point < b.point, a.objective < b.objective, a.point == b.point);
    if select(a.square < b.square, is_earlier, a.square == b.square) {
        return a;
    }
    return b;
}

@compute @workgroup_size(STATES * SHARES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let state = group.x * STATES + thread % STATES;
    var best = search(state, thread / STATES);
    found[thread] = best;
    workgroupBarrier();

    if thread < STATES && state < job.states {
        for (var share = 1u; share < SHARES; share++) {
            best = better(found[share * STATES + thread], best);
        }
        if job.first_point + job.first_quad > 0u {
            best = better(nearest[state], best);
        }
        nearest[state] = best;
    }
}
