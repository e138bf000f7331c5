// Two-way Hamming matching, one workgroup a pair. Matches keep the order of the first view's features, and a tie
// goes to the earlier feature. Those that the rover's own motion cannot explain are dropped.
// include scan

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> jobs: array<PairJob>;
@group(0) @binding(2) var<storage> features: array<Feature>;
@group(0) @binding(3) var<storage> feature_counts: array<u32>;
@group(0) @binding(4) var<storage, read_write> matches: array<Match>;
@group(0) @binding(5) var<storage, read_write> motions: array<Motion>;

// distance << 16 | index of the nearest among `count` features from `first`.
fn nearest(feature: u32, first: u32, count: u32) -> u32 {
    let low = features[feature].descriptor[0];
    let high = features[feature].descriptor[1];
    var best = 0xffffffffu;
    for (var i = 0u; i < count; i++) {
        let other = &features[first + i].descriptor;
        let bits = countOneBits(low ^ (*other)[0]) + countOneBits(high ^ (*other)[1]);
        best = min(best, ((bits.x + bits.y + bits.z + bits.w) << 16u) | i);
    }
    return best;
}

// A pixel's direction in a level frame at its camera.
fn level_ray(position: vec2f, tilt: vec2f) -> vec3f {
    let ray = (position - params.centre) / params.focal;
    return vec3f(ray.x, ray.y * tilt.x - tilt.y, ray.y * tilt.y + tilt.x);
}

fn is_plausible(job: PairJob, ground: vec2f, seen: vec3f) -> bool {
    let way = ground - job.step;
    let expected = vec3f(dot(way, job.second_right), way.y * job.second_right.x - way.x * job.second_right.y, 1.0);
    let allowed = job.slack * length(expected) + MAX_SLIP * length(job.step);
    let miss = cross(expected, seen);
    return dot(miss, miss) <= allowed * allowed * dot(seen, seen);
}

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) pair: vec3u, @builtin(local_invocation_index) thread: u32) {
    let job = jobs[pair.x];
    let first = job.slots * params.max_features;
    let counts = vec2u(feature_counts[job.slots.x], feature_counts[job.slots.y]);
    var stored = 0u;
    for (var base = 0u; base < counts.x; base += 256u) {
        let mine = base + thread;
        var partner = 0u;
        var ground = vec2f();
        var kept = false;
        if mine < counts.x {
            let forward = nearest(first.x + mine, first.y, counts.y);
            partner = first.y + (forward & 0xffffu);
            let ray = level_ray(features[first.x + mine].position, job.tilt);
            ground = ray.xy / ray.z;
            let seen = level_ray(features[partner].position, job.second_tilt);
            if forward >> 16u <= MAX_DISTANCE && is_plausible(job, ground, seen) {
                kept = (nearest(partner, first.x, counts.x) & 0xffffu) == mine;
            }
        }
        let sums = scan(thread, u32(kept));
        if kept {
            let pixel = features[partner].position - params.centre;
            matches[pair.x * params.max_features + stored + sums.x] = Match(ground, pixel);
        }
        stored += sums.y;
    }
    if thread == 0u {
        motions[pair.x] = Motion();
        motions[pair.x].matches = stored;
    }
}
