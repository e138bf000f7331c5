// Evaluates the cosine basis functions of the ergodic metric. A mode is one basis function, the three axes of modes are
// called slabs, rows and columns, and a quad is four modes. The including shader declares `job` and `points`.

// cos(2 pi turns). WGSL's own cosine need only be accurate to 5e-4.
fn cosine(turns: vec4f) -> vec4f {
    let reduced = turns - round(turns);
    let square = reduced * reduced;
    var sum = COS_TERM_6 * square + COS_TERM_5;
    sum = (sum * square + COS_TERM_4) * square + COS_TERM_3;
    return ((sum * square + COS_TERM_2) * square + COS_TERM_1) * square + COS_TERM_0;
}

// The indices of the four modes in a quad.
fn modes(quad: u32) -> vec4f {
    return vec4f(0.0, 1.0, 2.0, 3.0) + f32(4u * quad);
}

// Where a point of the batch lies along the slabs, the rows and the columns of modes. A missing axis gives 0.
fn position(point: u32) -> vec3f {
    let last = (point + 1u) * job.dimensions - 1u;
    var at = vec3f(0.0, 0.0, points[last]);
    if job.dimensions > 1u {
        at.y = points[last - 1u];
    }
    if job.dimensions > 2u {
        at.x = points[last - 2u];
    }
    return at;
}
