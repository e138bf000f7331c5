// Computes a half-resolution depth image of a map with elevation. The lattice is the grid of corners of the image's 2 x
// 2 pixel blocks. Each thread takes one corner, and interpolates its inverse depth from the table of ranges by bearing
// and elevation that `relief_scan` fills.
// include lattice_ray

@group(0) @binding(0) var<storage> jobs: array<ReliefJob>;
@group(0) @binding(1) var<storage> table: array<f32>;
@group(0) @binding(2) var<storage, read_write> lattice: array<f32>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let job = jobs[id.z];
    if any(id.xy >= job.lattice) {
        return;
    }

    let ray = lattice_ray(job, id.xy);
    let lateral = abs(ray.y);
    let over_ground = max(max(abs(ray.x), lateral), 1e-20);
    let azimuth = select(lateral + over_ground - ray.x, 4.0 * over_ground - lateral, -ray.x > lateral) / over_ground;
    let range = over_ground + abs(ray.z);
    let direction = vec2f(select(azimuth, -azimuth, ray.y < 0.0), ray.z / range);

    let position = max(direction * job.entries_per_unit - job.first_entry, vec2f());
    let whole = min(floor(position), vec2f(job.entries) - 2.0);
    let index = job.table_start + u32(whole.y) * job.entries.x + u32(whole.x);
    let before = vec2f(table[index], table[index + job.entries.x]);
    let after = vec2f(table[index + 1u], table[index + job.entries.x + 1u]);
    let min_entry = min(min(before.x, before.y), min(after.x, after.y));
    let max_entry = max(max(before.x, before.y), max(after.x, after.y));

    // Interpolating across an occluding edge would invent ground, so take the nearest entry there.
    let is_one_surface = min_entry > 0.0 && max_entry - min_entry <= min_entry * MAX_DEPTH_CHANGE + job.table_slope;
    let fraction = select(round(position - whole), position - whole, is_one_surface);
    let along = before * (1.0 - fraction.x) + after * fraction.x;
    let inverse_range = along.x * (1.0 - fraction.y) + along.y * fraction.y;
    lattice[(id.z * job.lattice.y + id.y) * job.lattice.x + id.x] = inverse_range * range;
}
