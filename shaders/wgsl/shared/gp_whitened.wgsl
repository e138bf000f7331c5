// Reads the whitened covariances that `gp_whiten` writes. The including shader declares `job`.

// A row for each site and target.
@group(0) @binding(3) var<storage> whitened: array<vec4f>;

// Column k holds the entries of four rows for the training point 4 * quad + k.
fn whitened_tile(rows: vec4u, quad: u32) -> mat4x4f {
    let at = rows * job.train_quads + quad;
    return transpose(mat4x4f(whitened[at.x], whitened[at.y], whitened[at.z], whitened[at.w]));
}
