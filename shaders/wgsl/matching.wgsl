// Matches the features of two views for visual odometry, with one workgroup for each pair of views. It finds mutual
// nearest neighbours by Hamming distance, among the features that the rover's predicted motion allows. Matches keep the
// order of the first view's features, and a tie goes to the earlier feature.
// include scan

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> jobs: array<PairJob>;
@group(0) @binding(2) var<storage> features: array<Feature>;
@group(0) @binding(3) var<storage> feature_counts: array<u32>;
@group(0) @binding(4) var<storage, read_write> matches: array<Match>;
@group(0) @binding(5) var<storage, read_write> motions: array<Motion>;

const NONE: u32 = 0xffffffffu;
// distance << 16 | index: for each of the second view's features, the nearest of the first's.
var<workgroup> backward: array<atomic<u32>, MAX_FEATURES>;

// A pixel's direction in a level frame at its camera.
fn level_ray(position: vec2f, tilt: vec2f) -> vec3f {
    let ray = (position - params.centre) / params.focal;
    return vec3f(ray.x, ray.y * tilt.x - tilt.y, ray.y * tilt.y + tilt.x);
}

fn on_ground(job: PairJob, position: vec2f) -> vec2f {
    let ray = level_ray(position, job.tilt);
    return ray.xy / ray.z;
}

// A sphere that contains the point, in a level frame at the second camera: its centre and its radius.
fn expected(job: PairJob, ground: vec2f) -> vec4f {
    let offset = ground - job.step;
    let centre =
        vec3f(dot(offset, job.second_right), offset.y * job.second_right.x - offset.x * job.second_right.y, 1.0);
    return vec4f(centre, job.max_pointing_error * length(centre) + MAX_SLIP * length(job.step));
}

fn is_plausible(sphere: vec4f, seen: vec3f) -> bool {
    let normal = cross(sphere.xyz, seen);
    return dot(normal, normal) <= sphere.w * sphere.w * dot(seen, seen);
}

// A pixel's coordinates, quantised to one byte each.
fn quantised(pixel: vec2f) -> vec2f {
    let halvings = firstLeadingBit(max(max(params.size.x, params.size.y), 256u) - 1u) - 7u;
    return floor(clamp(pixel * bitcast<f32>((127u - halvings) << 23u), vec2f(0.0), vec2f(255.0)));
}

// The left, top, right and bottom of the sphere's image.
fn grid_box(job: PairJob, sphere: vec4f) -> vec4f {
    let lateral = vec2f(sphere.x, sphere.y * job.second_tilt.x + job.second_tilt.y);
    let depth = job.second_tilt.x - sphere.y * job.second_tilt.y;
    if depth > 1.1 * sphere.w {
        let denominator = depth * depth - sphere.w * sphere.w;
        let half_width = sphere.w * sqrt(lateral * lateral + denominator);
        let first = (lateral * depth - half_width) / denominator * params.focal + params.centre;
        let last = (lateral * depth + half_width) / denominator * params.focal + params.centre;
        return vec4f(quantised(first), quantised(last));
    }
    return vec4f(0.0, 0.0, 255.0, 255.0);
}

// Returns distance << 16 | index of the nearest among the second view's features. It also updates `backward` for each
// feature that it compares.
fn nearest(job: PairJob, query: u32) -> u32 {
    let first = job.slots * params.max_features;
    let feature = features[first.x + query];
    let area = grid_box(job, expected(job, on_ground(job, feature.position)));
    let count = feature_counts[job.slots.y];
    var best = NONE;
    for (var i = 0u; i < count; i++) {
        let other = &features[first.y + i];
        let position = quantised((*other).position);
        if all(position >= area.xy) && all(position <= area.zw) {
            let bits = countOneBits(feature.descriptor[0] ^ (*other).descriptor[0])
                + countOneBits(feature.descriptor[1] ^ (*other).descriptor[1]);
            let hamming = bits.x + bits.y + bits.z + bits.w;
            if hamming <= MAX_DISTANCE {
                best = min(best, (hamming << 16u) | i);
                atomicMin(&backward[i], (hamming << 16u) | query);
            }
        }
    }
    return best;
}

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) pair: vec3u, @builtin(local_invocation_index) thread: u32) {
    let job = jobs[pair.x];
    let first = job.slots * params.max_features;
    let counts = vec2u(feature_counts[job.slots.x], feature_counts[job.slots.y]);
    for (var i = thread; i < counts.y; i += 256u) {
        atomicStore(&backward[i], NONE);
    }
    workgroupBarrier();
    var forward: array<u32, MAX_FEATURES / 256u>;
    for (var query = thread; query < counts.x; query += 256u) {
        forward[query / 256u] = nearest(job, query);
    }
    workgroupBarrier();

    var stored = 0u;
    for (var base = 0u; base < counts.x; base += 256u) {
        let query = base + thread;
        let partner = forward[base / 256u] & 0xffffu;
        var found = Match();
        var kept = false;
        if query < counts.x && partner < counts.y && (atomicLoad(&backward[partner]) & 0xffffu) == query {
            let seen = features[first.y + partner].position;
            found = Match(on_ground(job, features[first.x + query].position), seen - params.centre);
            kept = is_plausible(expected(job, found.ground), level_ray(seen, job.second_tilt));
        }

        let sums = scan(thread, u32(kept));
        if kept {
            matches[pair.x * params.max_features + stored + sums.x] = found;
        }
        stored += sums.y;
    }

    if thread == 0u {
        motions[pair.x] = Motion();
        motions[pair.x].matches = stored;
    }
}
