// Whether `h` takes the match's ground to within `reach` of its pixel, in front of the camera. NaN does not.
fn agrees(h: mat3x3f, pair: Match, reach: f32) -> bool {
    let seen = h * vec3f(pair.ground, 1.0);
    let miss = seen.xy - pair.pixel * seen.z;
    return seen.z > 0.0 && dot(miss, miss) < reach * reach * seen.z * seen.z;
}
