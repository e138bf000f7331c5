// The ray of a corner of the lattice, in the range table's frame, with 1 along the optical axis.
fn lattice_ray(job: ReliefJob, corner: vec2u) -> vec3f {
    return f32(corner.x) * job.ray_across.xyz + (job.first_ray.xyz + f32(corner.y) * job.ray_down.xyz);
}
