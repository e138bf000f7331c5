// Finds the measurement locations (sites) along a Gaussian process's candidate paths. The including shader declares
// `job` and `paths`, and includes `quads`.

// Four successive sites of a path. Its last site is repeated to fill its last quad.
fn path_sites(path: u32, quad: u32) -> vec4u {
    let at = path * job.length + min(quad_of(quad), vec4u(job.length - 1u));
    if job.lists_sites == 0u {
        return at;
    }
    return vec4u(paths[at.x], paths[at.y], paths[at.z], paths[at.w]);
}
