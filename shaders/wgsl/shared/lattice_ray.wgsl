// Returns the viewing ray through a corner of the image's 2 x 2 pixel blocks (the lattice), for the relief renderer.
// The ray is in a level frame with x ahead, y left and z up, and is scaled to a depth of 1 along the optical axis.
fn lattice_ray(job: ReliefJob, corner: vec2u) -> vec3f {
    return f32(corner.x) * job.ray_across.xyz + (job.first_ray.xyz + f32(corner.y) * job.ray_down.xyz);
}
