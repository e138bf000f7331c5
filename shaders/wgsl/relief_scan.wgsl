// Resolves occlusion for a view of a map with elevation. It fills the range table, which holds the inverse range to the
// visible ground for each bearing and elevation. A post is one sample of the elevation model.
//
// Several threads walk outwards from the camera along each bearing. In a round, each samples one run of steps and says
// how many rows of the table it covers. Each then writes the rows that its segments of ground are the first to cover.

@group(0) @binding(0) var<storage> jobs: array<ReliefJob>;
@group(0) @binding(1) var<storage> posts: array<f32>;
@group(0) @binding(2) var<storage, read_write> table: array<f32>;

// Threads on a bearing.
const RUNS: u32 = 4u;
const THREADS: u32 = RUNS * SCAN_BEARINGS;

// Each thread's own samples: their heights, and the rows below them.
var<workgroup> heights: array<array<f32, THREADS>, SCAN_RUN>;
var<workgroup> rows_below_samples: array<array<u32, THREADS>, SCAN_RUN>;
// The most rows below any of a thread's samples. Rounds take turns with two copies, so that they need one barrier each.
var<workgroup> rows_below_runs: array<array<u32, THREADS>, 2>;

// One bearing over the elevation model.
struct Walk {
    // Its entry in the table's first row.
    column: u32,
    // In posts per metre of distance.
    direction: vec2f,
    // The distances between which the elevation model lies. If the bearing misses it, `enters > leaves`.
    enters: f32,
    leaves: f32,
    // The rows of the table that the view can read.
    rows: u32,
}

fn walk_along(job: ReliefJob, column: u32) -> Walk {
    let bearing = (f32(column) + job.first_entry.x) / job.entries_per_unit.x;
    let azimuth = abs(bearing);
    let ahead = clamp(2.0 - azimuth, -1.0, 1.0);
    let left = min(min(azimuth, 1.0), 4.0 - azimuth) * sign(bearing);
    let direction = ahead * job.posts_ahead + left * job.posts_left;

    let per_post = select(vec2f(1.0), vec2f(-1.0), direction < vec2f()) / max(abs(direction), vec2f(1e-20));
    let low = per_post * (vec2f(-job.post) - job.in_post);
    let high = per_post * (vec2f(vec2i(job.posts) - job.post) - job.in_post);
    let enters = max(max(min(low.x, high.x), min(low.y, high.y)), 0.0);
    let leaves = min(max(low.x, high.x), max(low.y, high.y));

    let slopes = ahead * job.ceiling_ahead + left * job.ceiling_left + job.ceiling_offset;
    let slope = min(min(slopes.x, slopes.y), min(slopes.z, slopes.w));
    let top_row = ceil(slope / (1.0 + abs(slope)) * job.entries_per_unit.y) - job.first_entry.y;
    let rows = select(0u, min(u32(max(top_row + 2.0, 0.0)), job.entries.y), column < job.entries.x);
    return Walk(job.table_start + column, direction, enters, leaves, rows);
}

// The distance after some steps, kept over the elevation model.
fn distance_after(walk: Walk, start: f32, step_length: f32, steps: u32) -> f32 {
    return min(max(start + f32(steps) * step_length, walk.enters), walk.leaves);
}

// The ground's height relative to the camera, or HOLE_HEIGHT where it is unknown.
fn height_at(job: ReliefJob, walk: Walk, distance: f32) -> f32 {
    let last = vec2i(job.posts) - 1;
    let position = clamp(distance * walk.direction + (job.in_post - 0.5), vec2f(-job.post), vec2f(last - job.post));
    let whole = floor(position);
    let post = min(vec2u(vec2i(whole) + job.post), vec2u(last));
    let fraction = position - whole;

    let stride = job.posts.x + 1u;
    let index = post.y * stride + post.x;
    let left = vec2f(posts[index], posts[index + stride]);
    let right = vec2f(posts[index + 1u], posts[index + stride + 1u]);
    let along = left + (right - left) * fraction.x;
    let is_known = min(min(left.x, left.y), min(right.x, right.y)) > HOLE_HEIGHT;
    return select(HOLE_HEIGHT, along.x + (along.y - along.x) * fraction.y - job.height, is_known);
}

// `point` is a distance and a height.
fn rows_below(job: ReliefJob, walk: Walk, point: vec2f) -> u32 {
    let elevation = point.y / max(point.x + abs(point.y), 1e-20);
    let below = min(u32(max(ceil(elevation * job.entries_per_unit.y - job.first_entry.y), 0.0)), walk.rows);
    return select(0u, below, point.y > HOLE_HEIGHT);
}

// The a and b of the line a * distance + b * height = 1. Zeros are no ground.
fn line_through(near: vec2f, far: vec2f) -> vec2f {
    let change = far - near;
    let area = near.x * change.y - near.y * change.x;
    if near.y > HOLE_HEIGHT && abs(area) > 1e-20 {
        return vec2f(change.y, -change.x) / area;
    }
    return vec2f();
}

fn write_rows(job: ReliefJob, walk: Walk, first: u32, end: u32, line: vec2f) {
    let per_row = 1.0 / job.entries_per_unit.y;
    for (var row = first; row < end; row++) {
        let elevation = (f32(row) + job.first_entry.y) * per_row;
        let inverse_range = line.x * (1.0 - abs(elevation)) + line.y * elevation;
        table[walk.column + row * job.entries.x] = select(0.0, inverse_range, inverse_range > 0.0 && inverse_range < 1e20);
    }
}

// One thread's share of some rows that show no ground.
fn clear_rows(job: ReliefJob, walk: Walk, first: u32, end: u32, run: u32) {
    for (var row = first + run; row < end; row += RUNS) {
        table[walk.column + row * job.entries.x] = 0.0;
    }
}

@compute @workgroup_size(SCAN_BEARINGS, RUNS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_id) local: vec3u) {
    let job = jobs[group.y];
    let walk = walk_along(job, group.x * SCAN_BEARINGS + local.x);
    let thread = local.y * SCAN_BEARINGS + local.x;
    let meets_model = walk.enters <= walk.leaves;
    // Every thread takes the same number of rounds. A view with fewer bearings than others has idle workgroups.
    let reach = select(0.0, job.reach, group.x * SCAN_BEARINGS < job.entries.x);

    var covered = 0u;
    if meets_model {
        covered = rows_below(job, walk, vec2f(walk.enters, height_at(job, walk, walk.enters)));
        clear_rows(job, walk, 0u, covered, local.y);
    }

    var walked = 0.0;
    for (var turn = 0u; walked < reach; turn ^= 1u) {
        var start = 0.0;
        var step_length = 0.0;
        for (var run = 0u; run < RUNS; run++) {
            let limits = max(walked, job.clearance) * job.step_fractions;
            let run_step = min(max(job.step, limits.x), limits.y);
            start = select(start, walked, run == local.y);
            step_length = select(step_length, run_step, run == local.y);
            walked += f32(SCAN_RUN) * run_step;
        }

        var highest = 0u;
        if meets_model && start < walk.leaves && covered < walk.rows {
            for (var index = 0u; index < SCAN_RUN; index++) {
                let distance = distance_after(walk, start, step_length, index + 1u);
                let height = height_at(job, walk, distance);
                let below = rows_below(job, walk, vec2f(distance, height));
                heights[index][thread] = height;
                rows_below_samples[index][thread] = below;
                highest = max(highest, below);
            }
        }
        rows_below_runs[turn][thread] = highest;
        workgroupBarrier();

        var next_row = covered;
        for (var run = 0u; run < RUNS; run++) {
            next_row = select(next_row, covered, run == local.y);
            covered = max(covered, rows_below_runs[turn][run * SCAN_BEARINGS + local.x]);
        }

        if highest > next_row {
            let first = distance_after(walk, start, step_length, 0u);
            var near = vec2f(first, height_at(job, walk, first));
            for (var index = 0u; index < SCAN_RUN; index++) {
                let far = vec2f(distance_after(walk, start, step_length, index + 1u), heights[index][thread]);
                let below = rows_below_samples[index][thread];
                if below > next_row {
                    write_rows(job, walk, next_row, below, line_through(near, far));
                    next_row = below;
                }
                near = far;
            }
        }
    }
    clear_rows(job, walk, covered, walk.rows, local.y);
}
