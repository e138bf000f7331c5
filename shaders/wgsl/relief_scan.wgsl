// Resolves occlusion for a view of a map with elevation. It fills the range table, which holds the inverse range to the
// visible ground for each bearing and elevation. Each thread walks outwards from the camera along one bearing, and
// writes the rows that each segment of ground is the first to cover. A post is one sample of the elevation model.

@group(0) @binding(0) var<storage> jobs: array<ReliefJob>;
@group(0) @binding(1) var<storage> posts: array<f32>;
@group(0) @binding(2) var<storage, read_write> table: array<f32>;

// A point on the ground, relative to the camera.
struct Sample {
    distance: f32,
    z: f32,
    is_known: bool,
}

// Samples the elevation model. `direction` is in posts per metre of distance.
fn ground_at(job: ReliefJob, direction: vec2f, distance: f32) -> Sample {
    let position =
        clamp(distance * direction + (job.in_post - 0.5), vec2f(-job.post), vec2f(vec2i(job.posts) - 1 - job.post));
    let whole = floor(position);
    let post = vec2u(vec2i(whole) + job.post);
    let fraction = position - whole;

    let stride = job.posts.x + 1u;
    let index = post.y * stride + post.x;
    let left = vec2f(posts[index], posts[index + stride]);
    let right = vec2f(posts[index + 1u], posts[index + stride + 1u]);
    if any(min(left, right) <= vec2f(HOLE_HEIGHT)) {
        return Sample(distance, 0.0, false);
    }

    let along = left + (right - left) * fraction.x;
    return Sample(distance, along.x + (along.y - along.x) * fraction.y - job.height, true);
}

fn rows_below(job: ReliefJob, ground: Sample) -> u32 {
    let elevation = ground.z / max(ground.distance + abs(ground.z), 1e-20);
    let below = clamp(ceil(elevation * job.entries_per_unit.y - job.first_entry.y), 0.0, f32(job.entries.y));
    return select(0u, u32(below), ground.is_known);
}

// `line` holds a and b of a * distance + b * z = 1. Zeros are no ground.
fn write_rows(job: ReliefJob, bearing: u32, first: u32, end: u32, line: vec2f) {
    for (var row = first; row < end; row++) {
        let elevation = (f32(row) + job.first_entry.y) / job.entries_per_unit.y;
        let inverse_range = line.x * (1.0 - abs(elevation)) + line.y * elevation;
        let is_ground = inverse_range > 0.0 && inverse_range < 1e20;
        table[job.table_start + row * job.entries.x + bearing] = select(0.0, inverse_range, is_ground);
    }
}

fn line_through(near: Sample, far: Sample) -> vec2f {
    let run = far.distance - near.distance;
    let rise = far.z - near.z;
    let area = near.distance * rise - near.z * run;
    if near.is_known && abs(area) > 1e-20 {
        return vec2f(rise, -run) / area;
    }
    return vec2f();
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let job = jobs[id.y];
    if id.x >= job.entries.x {
        return;
    }

    let bearing = (f32(id.x) + job.first_entry.x) / job.entries_per_unit.x;
    let azimuth = abs(bearing);
    let ahead = clamp(2.0 - azimuth, -1.0, 1.0);
    let left = min(min(azimuth, 1.0), 4.0 - azimuth) * sign(bearing);
    let direction = ahead * job.posts_ahead + left * job.posts_left;

    // The distances between which the elevation model lies.
    let per_post = select(vec2f(1.0), vec2f(-1.0), direction < vec2f()) / max(abs(direction), vec2f(1e-20));
    let low = per_post * (vec2f(-job.post) - job.in_post);
    let high = per_post * (vec2f(vec2i(job.posts) - job.post) - job.in_post);
    let enters = max(max(min(low.x, high.x), min(low.y, high.y)), 0.0);
    let leaves = min(max(low.x, high.x), max(low.y, high.y));

    var covered = 0u;
    if enters <= leaves {
        var last = ground_at(job, direction, enters);
        covered = rows_below(job, last);
        write_rows(job, id.x, 0u, covered, vec2f());
        var walked = 0.0;
        while walked < leaves && covered < job.entries.y {
            let range = max(walked, job.clearance);
            walked += clamp(job.step, range * job.step_fractions.x, range * job.step_fractions.y);
            let next = ground_at(job, direction, clamp(walked, enters, leaves));
            let below = rows_below(job, next);
            if below > covered {
                write_rows(job, id.x, covered, below, line_through(last, next));
                covered = below;
            }
            last = next;
        }
    }
    write_rows(job, id.x, covered, job.entries.y, vec2f());
}
