// Estimates the camera's motion between two views of flat ground, with one workgroup for each pair of views. It
// recovers the second camera's pose from the RANSAC homography, and refines it on the inliers by Gauss-Newton. It
// writes the camera's centre, its expected error, and the homography and inlier count of the refined pose.
//
// A ground point p is at rotation * (p - pivot) + translation in the camera. With the pivot among the inliers, the
// normal equations are conditioned well enough for f32.
// include total
// include homography

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> matches: array<Match>;
@group(0) @binding(2) var<storage, read_write> motions: array<Motion>;

// Every thread solves the same equations, so more threads would only repeat more work.
const THREADS: u32 = 32u;
const TOTALS: u32 = 7u;

// RANSAC's result. Only the first thread touches `motions`.
var<workgroup> consensus: u32;
var<workgroup> match_count: u32;
var<workgroup> first_guess: mat3x3f;

// The normal equations: J'J in blocks for the rotation (r) and the translation (t), then J'r, the squared residuals and
// the number of inliers.
struct NormalEquations {
    rr: mat3x3f,
    rt: mat3x3f,
    tt: mat3x3f,
    gradient_r: vec3f,
    gradient_t: vec3f,
    squares: f32,
    inliers: f32,
}

fn outer(a: vec3f, b: vec3f) -> mat3x3f {
    return mat3x3f(a * b.x, a * b.y, a * b.z);
}

fn inverted(m: mat3x3f) -> mat3x3f {
    return transpose(mat3x3f(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]))) * (1.0 / determinant(m));
}

fn cross_matrix(v: vec3f) -> mat3x3f {
    return mat3x3f(0.0, v.z, -v.y, -v.z, 0.0, v.x, v.y, -v.x, 0.0);
}

fn add_residual(sums: ptr<function, NormalEquations>, rotated: vec3f, by_translation: vec3f, residual: f32) {
    let by_rotation = cross(rotated, by_translation);
    (*sums).rr += outer(by_rotation, by_rotation);
    (*sums).rt += outer(by_rotation, by_translation);
    (*sums).tt += outer(by_translation, by_translation);
    (*sums).gradient_r += by_rotation * residual;
    (*sums).gradient_t += by_translation * residual;
    (*sums).squares += residual * residual;
}

fn diagonal_of(m: mat3x3f) -> vec3f {
    return vec3f(m[0].x, m[1].y, m[2].z);
}

// `others` are the entries xy, xz and yz.
fn symmetric(diagonal: vec3f, others: vec3f) -> mat3x3f {
    return mat3x3f(diagonal.x, others.x, others.y, others.x, diagonal.y, others.z, others.y, others.z, diagonal.z);
}

// Sums the 28 distinct values over the workgroup. No residual depends on both x and y of the translation.
fn total_normal(thread: u32, partial: NormalEquations) -> NormalEquations {
    contribute(thread, 0u, vec4f(partial.rt[0], partial.gradient_r.x));
    contribute(thread, 1u, vec4f(partial.rt[1], partial.gradient_r.y));
    contribute(thread, 2u, vec4f(partial.rt[2], partial.gradient_r.z));
    contribute(thread, 3u, vec4f(diagonal_of(partial.rr), partial.gradient_t.x));
    contribute(thread, 4u, vec4f(partial.rr[0].yz, partial.rr[1].z, partial.gradient_t.y));
    contribute(thread, 5u, vec4f(diagonal_of(partial.tt), partial.gradient_t.z));
    contribute(thread, 6u, vec4f(partial.tt[2].xy, partial.squares, partial.inliers));
    add_up(thread, TOTALS);

    return NormalEquations(
        symmetric(total(3u).xyz, total(4u).xyz),
        mat3x3f(total(0u).xyz, total(1u).xyz, total(2u).xyz),
        symmetric(total(5u).xyz, vec3f(0.0, total(6u).xy)),
        vec3f(total(0u).w, total(1u).w, total(2u).w),
        vec3f(total(3u).w, total(4u).w, total(5u).w),
        total(6u).z,
        total(6u).w,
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

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) pair: vec3u, @builtin(local_invocation_index) thread: u32) {
    if thread == 0u {
        consensus = motions[pair.x].inliers;
        match_count = motions[pair.x].matches;
        first_guess = from_rows(motions[pair.x].homography);
    }
    if workgroupUniformLoad(&consensus) < params.min_inliers {
        return;
    }

    let first = pair.x * params.max_features;
    let end = first + match_count;
    var homography = first_guess;

    var sum = vec4f();
    for (var i = first + thread; i < end; i += THREADS) {
        sum += select(vec4f(), vec4f(matches[i].ground, 1.0, 0.0),
            is_inlier(homography, matches[i], params.inlier_pixels));
    }
    sum = total_of(thread, sum);
    let pivot = sum.xy / sum.z;
    let intrinsics = vec3f(params.focal, 1.0);
    var rotation = orthonormal(homography[0] / intrinsics, homography[1] / intrinsics);
    var translation = homography * vec3f(pivot, 1.0) / intrinsics * 2.0
        / (length(homography[0] / intrinsics) + length(homography[1] / intrinsics));

    var normal: NormalEquations;
    var t_covariance: mat3x3f;
    var r_covariance: mat3x3f;
    for (var step = 0u; step <= 2u * POSE_STEPS; step++) {
        if step >= POSE_STEPS {
            homography = mat3x3f(
                rotation[0] * intrinsics,
                rotation[1] * intrinsics,
                (translation - rotation * vec3f(pivot, 0.0)) * intrinsics,
            );
        }

        var partial = NormalEquations();
        for (var i = first + thread; i < end; i += THREADS) {
            let matched = matches[i];
            if is_inlier(homography, matched, params.inlier_pixels) {
                let rotated = rotation * vec3f(matched.ground - pivot, 0.0);
                let ray = (rotated + translation).xy / (rotated + translation).z;
                let gain = params.focal / (rotated + translation).z;
                let residual = matched.pixel - params.focal * ray;
                add_residual(&partial, rotated, gain.x * vec3f(1.0, 0.0, -ray.x), residual.x);
                add_residual(&partial, rotated, gain.y * vec3f(0.0, 1.0, -ray.y), residual.y);
                partial.inliers += 1.0;
            }
        }
        normal = total_normal(thread, partial);

        // Eliminating the translation leaves two 3 x 3 systems.
        t_covariance = inverted(normal.tt);
        let coupling = normal.rt * t_covariance;
        r_covariance = inverted(normal.rr - coupling * transpose(normal.rt));
        if step < 2u * POSE_STEPS {
            let delta = r_covariance * (normal.gradient_r - coupling * normal.gradient_t);
            translation += t_covariance * (normal.gradient_t - delta * normal.rt);
            rotation = orthonormal(rotation[0] + cross(delta, rotation[0]), rotation[1] + cross(delta, rotation[1]));
        }
    }

    if thread == 0u {
        // The centre moves by translation x d rotation + d translation, where the translation also follows the
        // rotation.
        let jacobian = cross_matrix(translation) - t_covariance * transpose(normal.rt);
        let covariance = t_covariance + jacobian * r_covariance * transpose(jacobian);
        let trace = covariance[0].x + covariance[1].y + covariance[2].z;
        let centre = vec3f(pivot, 1.0) - translation * rotation;
        let variance = normal.squares / (2.0 * normal.inliers - 6.0);
        motions[pair.x].homography = to_rows(homography);
        motions[pair.x].inliers = u32(normal.inliers);
        if u32(normal.inliers) >= params.min_inliers && trace > 0.0 && variance * trace < 1.0 && centre.z < 1.0 {
            motions[pair.x].centre = centre;
            motions[pair.x].expected_error = sqrt(variance * trace);
            motions[pair.x].solved = 1u;
        }
    }
}
