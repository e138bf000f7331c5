// The inlier test of visual odometry: whether the homography `h` maps the match's ground point to within `tolerance` of
// its pixel, in front of the camera. It is false for NaN.
fn is_inlier(h: mat3x3f, pair: Match, tolerance: f32) -> bool {
    let seen = h * vec3f(pair.ground, 1.0);
    let residual = seen.xy - pair.pixel * seen.z;
    return seen.z > 0.0 && dot(residual, residual) < tolerance * tolerance * seen.z * seen.z;
}
