// Helps with matrices that are cut into quads, which are four values in a vector, and into tiles of 4 x 4.

// The indices of the four values in a quad.
fn quad_of(index: u32) -> vec4u {
    return 4u * index + vec4u(0u, 1u, 2u, 3u);
}

// Column i is `a` times `b[i]`.
fn outer(a: vec4f, b: vec4f) -> mat4x4f {
    return mat4x4f(a * b.x, a * b.y, a * b.z, a * b.w);
}
