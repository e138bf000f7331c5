// Looks up the inverse depth at the corners of the image's 2 x 2 blocks, one thread a corner.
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
    let aside = abs(ray.y);
    let over_ground = max(max(abs(ray.x), aside), 1e-20);
    let around = select(aside + over_ground - ray.x, 4.0 * over_ground - aside, -ray.x > aside) / over_ground;
    let range = over_ground + abs(ray.z);
    let direction = vec2f(select(around, -around, ray.y < 0.0), ray.z / range);

    let place = max(direction * job.entries_per_unit - job.first_entry, vec2f());
    let whole = min(floor(place), vec2f(job.entries) - 2.0);
    let index = job.table_start + u32(whole.y) * job.entries.x + u32(whole.x);
    let before = vec2f(table[index], table[index + job.entries.x]);
    let after = vec2f(table[index + 1u], table[index + job.entries.x + 1u]);
    let least = min(min(before.x, before.y), min(after.x, after.y));
    let greatest = max(max(before.x, before.y), max(after.x, after.y));

    // A blend across an occluding edge would be ground that is not there, so the nearest entry is taken.
    let is_one_surface = least > 0.0 && greatest - least <= least * MAX_DEPTH_CHANGE + job.table_slope;
    let share = select(round(place - whole), place - whole, is_one_surface);
    let along = before * (1.0 - share.x) + after * share.x;
    let inverse_range = along.x * (1.0 - share.y) + along.y * share.y;
    lattice[(id.z * job.lattice.y + id.y) * job.lattice.x + id.x] = inverse_range * range;
}
