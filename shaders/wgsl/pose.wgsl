// The second camera's pose, one workgroup a pair: taken from the homography, then refined on its inliers by
// Gauss-Newton. Writes the centre, its expected error, and the homography and inliers of the refined pose.
//
// A ground point p is at rotation * (p - pivot) + shift in the camera. With the pivot among the inliers, the normal
// equations are conditioned well enough for f32.
// include total
// include homography

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> matches: array<Match>;
@group(0) @binding(2) var<storage, read_write> motions: array<Motion>;

var<workgroup> consensus: u32;

// J'J in blocks for the turn and the shift, J'r, the squared residuals and the number of inliers.
struct Normal {
    turn_turn: mat3x3f,
    turn_shift: mat3x3f,
    shift_shift: mat3x3f,
    turn: vec3f,
    shift: vec3f,
    squares: f32,
    inliers: f32,
}

fn outer(a: vec3f, b: vec3f) -> mat3x3f {
    return mat3x3f(a * b.x, a * b.y, a * b.z);
}

fn inverted(m: mat3x3f) -> mat3x3f {
    return transpose(mat3x3f(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]))) * (1.0 / determinant(m));
}

fn crossing(v: vec3f) -> mat3x3f {
    return mat3x3f(0.0, v.z, -v.y, -v.z, 0.0, v.x, v.y, -v.x, 0.0);
}

fn add_residual(sums: ptr<function, Normal>, arm: vec3f, by_shift: vec3f, residual: f32) {
    let by_turn = cross(arm, by_shift);
    (*sums).turn_turn += outer(by_turn, by_turn);
    (*sums).turn_shift += outer(by_turn, by_shift);
    (*sums).shift_shift += outer(by_shift, by_shift);
    (*sums).turn += by_turn * residual;
    (*sums).shift += by_shift * residual;
    (*sums).squares += residual * residual;
}

fn total_normal(thread: u32, mine: Normal) -> Normal {
    var parts = array(
        vec4f(mine.turn_turn[0], mine.turn.x), vec4f(mine.turn_turn[1], mine.turn.y),
        vec4f(mine.turn_turn[2], mine.turn.z), vec4f(mine.turn_shift[0], mine.shift.x),
        vec4f(mine.turn_shift[1], mine.shift.y), vec4f(mine.turn_shift[2], mine.shift.z),
        vec4f(mine.shift_shift[0], mine.squares), vec4f(mine.shift_shift[1], mine.inliers),
        vec4f(mine.shift_shift[2], 0.0),
    );
    for (var i = 0u; i < 9u; i++) {
        parts[i] = total(thread, parts[i]);
    }
    return Normal(
        mat3x3f(parts[0].xyz, parts[1].xyz, parts[2].xyz),
        mat3x3f(parts[3].xyz, parts[4].xyz, parts[5].xyz),
        mat3x3f(parts[6].xyz, parts[7].xyz, parts[8].xyz),
        vec3f(parts[0].w, parts[1].w, parts[2].w),
        vec3f(parts[3].w, parts[4].w, parts[5].w),
        parts[6].w,
        parts[7].w,
    );
}

// The rotation whose first two columns are nearest to the directions of a and b.
fn orthonormal(a: vec3f, b: vec3f) -> mat3x3f {
    let between = normalize(normalize(a) + normalize(b));
    let across = normalize(normalize(a) - normalize(b));
    let x = normalize(between + across);
    let y = normalize(between - across);
    return mat3x3f(x, y, cross(x, y));
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) pair: vec3u, @builtin(local_invocation_index) thread: u32) {
    if thread == 0u {
        consensus = motions[pair.x].inliers;
    }
    if workgroupUniformLoad(&consensus) < params.min_inliers {
        return;
    }
    let first = pair.x * params.max_features;
    let end = first + motions[pair.x].matches;
    let e = motions[pair.x].homography;
    var gate = mat3x3f(e[0], e[3], e[6], e[1], e[4], e[7], e[2], e[5], e[8]);

    var sum = vec4f();
    for (var i = first + thread; i < end; i += 64u) {
        sum += select(vec4f(), vec4f(matches[i].ground, 1.0, 0.0), agrees(gate, matches[i], params.inlier_pixels));
    }
    sum = total(thread, sum);
    let pivot = sum.xy / sum.z;
    let lens = vec3f(params.focal, 1.0);
    var rotation = orthonormal(gate[0] / lens, gate[1] / lens);
    var shift = gate * vec3f(pivot, 1.0) / lens * 2.0 / (length(gate[0] / lens) + length(gate[1] / lens));

    var normal: Normal;
    var shift_covariance: mat3x3f;
    var turn_covariance: mat3x3f;
    for (var step = 0u; step <= 2u * POSE_STEPS; step++) {
        if step >= POSE_STEPS {
            gate = mat3x3f(rotation[0] * lens, rotation[1] * lens, (shift - rotation * vec3f(pivot, 0.0)) * lens);
        }
        var mine = Normal();
        for (var i = first + thread; i < end; i += 64u) {
            if agrees(gate, matches[i], params.inlier_pixels) {
                let arm = rotation * vec3f(matches[i].ground - pivot, 0.0);
                let ray = (arm + shift).xy / (arm + shift).z;
                let gain = params.focal / (arm + shift).z;
                let residual = matches[i].pixel - params.focal * ray;
                add_residual(&mine, arm, gain.x * vec3f(1.0, 0.0, -ray.x), residual.x);
                add_residual(&mine, arm, gain.y * vec3f(0.0, 1.0, -ray.y), residual.y);
                mine.inliers += 1.0;
            }
        }
        normal = total_normal(thread, mine);
        // Eliminating the shift leaves two 3 x 3 systems.
        shift_covariance = inverted(normal.shift_shift);
        let coupling = normal.turn_shift * shift_covariance;
        turn_covariance = inverted(normal.turn_turn - coupling * transpose(normal.turn_shift));
        if step < 2u * POSE_STEPS {
            let turn = turn_covariance * (normal.turn - coupling * normal.shift);
            shift += shift_covariance * (normal.shift - turn * normal.turn_shift);
            rotation = orthonormal(rotation[0] + cross(turn, rotation[0]), rotation[1] + cross(turn, rotation[1]));
        }
    }

    if thread == 0u {
        // The centre moves by shift x turn + d shift, where the shift also follows the turn.
        let lever = crossing(shift) - shift_covariance * transpose(normal.turn_shift);
        let covariance = shift_covariance + lever * turn_covariance * transpose(lever);
        let trace = covariance[0].x + covariance[1].y + covariance[2].z;
        let centre = vec3f(pivot, 1.0) - shift * rotation;
        let variance = normal.squares / (2.0 * normal.inliers - 6.0);
        let h = gate;
        motions[pair.x].homography = array(h[0].x, h[1].x, h[2].x, h[0].y, h[1].y, h[2].y, h[0].z, h[1].z, h[2].z);
        motions[pair.x].inliers = u32(normal.inliers);
        if u32(normal.inliers) >= params.min_inliers && trace > 0.0 && variance * trace < 1.0 && centre.z < 1.0 {
            motions[pair.x].centre = centre;
            motions[pair.x].expected_error = sqrt(variance * trace);
            motions[pair.x].solved = 1u;
        }
    }
}
