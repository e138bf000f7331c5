// The inlier test of visual odometry: whether the homography `h` maps the match's ground point to within `tolerance` of
// its pixel, in front of the camera. It is false for NaN.
fn is_inlier(h: mat3x3f, pair: Match, tolerance: f32) -> bool {
    let seen = h[0] * pair.ground.x + (h[1] * pair.ground.y + h[2]);
    let residual = seen.xy - pair.pixel * seen.z;
    // The sign of the depth is kept, so points behind the camera also fail.
    return dot(residual, residual) < tolerance * tolerance * seen.z * abs(seen.z);
}

// Converts from the layout of `Motion.homography`.
fn from_rows(e: array<f32, 9>) -> mat3x3f {
    return mat3x3f(e[0], e[3], e[6], e[1], e[4], e[7], e[2], e[5], e[8]);
}

fn to_rows(h: mat3x3f) -> array<f32, 9> {
    return array(h[0].x, h[1].x, h[2].x, h[0].y, h[1].y, h[2].y, h[0].z, h[1].z, h[2].z);
}
