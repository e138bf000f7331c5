// Computes the Gaussian process's posterior covariance between the measurement locations (sites) along each candidate
// path. Only the lower triangle is written, with one thread for each 4 x 4 tile. A quad is four values.
// include gp_kernel
// include gp_posterior

// The sites of each path, padded to whole quads.
@group(0) @binding(4) var<storage> paths: array<vec4u>;
@group(0) @binding(5) var<storage, read_write> matrices: array<vec4f>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    // Tiles are numbered along the rows of the triangle. The square root may be off by one either way.
    var row = u32(sqrt(2.0 * f32(id.x)));
    row += u32((row + 1u) * (row + 2u) / 2u <= id.x);
    row -= u32(row * (row + 1u) / 2u > id.x);
    if row >= job.length_quads {
        return;
    }

    let column = id.x - row * (row + 1u) / 2u;
    let path = id.y * job.length_quads;
    let tile = posterior(paths[path + row], paths[path + column]);
    let at = quad_of(path + row) * job.length_quads + column;
    matrices[at.x] = tile[0];
    matrices[at.y] = tile[1];
    matrices[at.z] = tile[2];
    matrices[at.w] = tile[3];
}
