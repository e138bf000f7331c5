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

var<workgroup> consensus: u32;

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

fn total_normal(thread: u32, partial: NormalEquations) -> NormalEquations {
    var parts = array(
        vec4f(partial.rr[0], partial.gradient_r.x), vec4f(partial.rr[1], partial.gradient_r.y),
        vec4f(partial.rr[2], partial.gradient_r.z), vec4f(partial.rt[0], partial.gradient_t.x),
        vec4f(partial.rt[1], partial.gradient_t.y), vec4f(partial.rt[2], partial.gradient_t.z),
        vec4f(partial.tt[0], partial.squares), vec4f(partial.tt[1], partial.inliers),
        vec4f(partial.tt[2], 0.0),
    );
    for (var i = 0u; i < 9u; i++) {
        parts[i] = total(thread, parts[i]);
    }
    return NormalEquations(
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
    var homography = mat3x3f(e[0], e[3], e[6], e[1], e[4], e[7], e[2], e[5], e[8]);

    var sum = vec4f();
    for (var i = first + thread; i < end; i += 64u) {
        sum += select(vec4f(), vec4f(matches[i].ground, 1.0, 0.0),
            is_inlier(homography, matches[i], params.inlier_pixels));
    }
    sum = total(thread, sum);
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
        for (var i = first + thread; i < end; i += 64u) {
            if is_inlier(homography, matches[i], params.inlier_pixels) {
                let rotated = rotation * vec3f(matches[i].ground - pivot, 0.0);
                let ray = (rotated + translation).xy / (rotated + translation).z;
                let gain = params.focal / (rotated + translation).z;
                let residual = matches[i].pixel - params.focal * ray;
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
        let h = homography;
        motions[pair.x].homography = array(h[0].x, h[1].x, h[2].x, h[0].y, h[1].y, h[2].y, h[0].z, h[1].z, h[2].z);
        motions[pair.x].inliers = u32(normal.inliers);
        if u32(normal.inliers) >= params.min_inliers && trace > 0.0 && variance * trace < 1.0 && centre.z < 1.0 {
            motions[pair.x].centre = centre;
            motions[pair.x].expected_error = sqrt(variance * trace);
            motions[pair.x].solved = 1u;
        }
    }
}
