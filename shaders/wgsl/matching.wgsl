// Two-way Hamming matching, one workgroup a pair, among the features that the rover's own motion allows. Matches keep
// the order of the first view's features, and a tie goes to the earlier feature.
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

// A ball that holds the point, in a level frame at the second camera: its centre and its radius.
fn expected(job: PairJob, ground: vec2f) -> vec4f {
    let way = ground - job.step;
    let centre = vec3f(dot(way, job.second_right), way.y * job.second_right.x - way.x * job.second_right.y, 1.0);
    return vec4f(centre, job.slack * length(centre) + MAX_SLIP * length(job.step));
}

fn is_plausible(ball: vec4f, seen: vec3f) -> bool {
    let miss = cross(ball.xyz, seen);
    return dot(miss, miss) <= ball.w * ball.w * dot(seen, seen);
}

// On a grid that is coarse enough for a byte to span the image.
fn on_grid(pixel: vec2f) -> vec2f {
    let halvings = firstLeadingBit(max(max(params.size.x, params.size.y), 256u) - 1u) - 7u;
    return floor(clamp(pixel * bitcast<f32>((127u - halvings) << 23u), vec2f(0.0), vec2f(255.0)));
}

// The left, top, right and bottom of the ball's image.
fn grid_box(job: PairJob, ball: vec4f) -> vec4f {
    let aside = vec2f(ball.x, ball.y * job.second_tilt.x + job.second_tilt.y);
    let depth = job.second_tilt.x - ball.y * job.second_tilt.y;
    if depth > 1.1 * ball.w {
        let room = depth * depth - ball.w * ball.w;
        let reach = ball.w * sqrt(aside * aside + room);
        let first = (aside * depth - reach) / room * params.focal + params.centre;
        return vec4f(on_grid(first), on_grid((aside * depth + reach) / room * params.focal + params.centre));
    }
    return vec4f(0.0, 0.0, 255.0, 255.0);
}

// distance << 16 | index of the nearest among the second view's features. Each of those hears of this one too.
fn nearest(job: PairJob, mine: u32) -> u32 {
    let first = job.slots * params.max_features;
    let feature = features[first.x + mine];
    let area = grid_box(job, expected(job, on_ground(job, feature.position)));
    let count = feature_counts[job.slots.y];
    var best = NONE;
    for (var i = 0u; i < count; i++) {
        let other = &features[first.y + i];
        let place = on_grid((*other).position);
        if all(place >= area.xy) && all(place <= area.zw) {
            let bits = countOneBits(feature.descriptor[0] ^ (*other).descriptor[0])
                + countOneBits(feature.descriptor[1] ^ (*other).descriptor[1]);
            let apart = bits.x + bits.y + bits.z + bits.w;
            if apart <= MAX_DISTANCE {
                best = min(best, (apart << 16u) | i);
                atomicMin(&backward[i], (apart << 16u) | mine);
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
    for (var mine = thread; mine < counts.x; mine += 256u) {
        forward[mine / 256u] = nearest(job, mine);
    }
    workgroupBarrier();

    var stored = 0u;
    for (var base = 0u; base < counts.x; base += 256u) {
        let mine = base + thread;
        let partner = forward[base / 256u] & 0xffffu;
        var found = Match();
        var kept = false;
        if mine < counts.x && partner < counts.y && (atomicLoad(&backward[partner]) & 0xffffu) == mine {
            let seen = features[first.y + partner].position;
            found = Match(on_ground(job, features[first.x + mine].position), seen - params.centre);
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
