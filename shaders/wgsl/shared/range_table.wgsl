// Reads the table of inverse ranges by bearing and elevation that `relief_scan` fills. The including shader declares
// `table`.

// The inverse depth along the optical axis at a position in pixels from the image's top left corner, or 0 where there
// is no ground.
fn inverse_depth_at(job: ReliefJob, pixel: vec2f) -> f32 {
    let ray = pixel.x * job.ray_across.xyz + (job.first_ray.xyz + pixel.y * job.ray_down.xyz);
    let lateral = abs(ray.y);
    let over_ground = max(max(abs(ray.x), lateral), 1e-20);
    let azimuth = select(lateral + over_ground - ray.x, 4.0 * over_ground - lateral, -ray.x > lateral) / over_ground;
    let range = over_ground + abs(ray.z);
    let direction = vec2f(select(azimuth, -azimuth, ray.y < 0.0), ray.z / range);

    let position = max(direction * job.entries_per_unit - job.first_entry, vec2f());
    let whole = min(vec2u(position), job.entries - 2u);
    let index = job.table_start + whole.y * job.entries.x + whole.x;
    let before = vec2f(table[index], table[index + job.entries.x]);
    let after = vec2f(table[index + 1u], table[index + job.entries.x + 1u]);
    let min_entry = min(min(before.x, before.y), min(after.x, after.y));
    let max_entry = max(max(before.x, before.y), max(after.x, after.y));

    // Interpolating across an occluding edge would invent ground, so take the nearest entry there.
    let is_one_surface = min_entry > 0.0 && max_entry - min_entry <= min_entry * MAX_RANGE_CHANGE + job.table_slope;
    let within = position - vec2f(whole);
    let fraction = select(round(within), within, is_one_surface);
    let along = before * (1.0 - fraction.x) + after * fraction.x;
    return (along.x * (1.0 - fraction.y) + along.y * fraction.y) * range;
}
