// cos(2 pi turns). WGSL's own cosine need only be right to 5e-4.
fn cosine(turns: vec4f) -> vec4f {
    let near = turns - round(turns);
    let square = near * near;
    var sum = WAVE_6 * square + WAVE_5;
    sum = (sum * square + WAVE_4) * square + WAVE_3;
    return ((sum * square + WAVE_2) * square + WAVE_1) * square + WAVE_0;
}

// The numbers of the four modes in a quad.
fn modes(quad: u32) -> vec4f {
    return vec4f(0.0, 1.0, 2.0, 3.0) + f32(4u * quad);
}

// Where a point of the batch lies along the slabs, the rows and the columns of modes. A missing axis gives 0.
fn place(point: u32) -> vec3f {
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
