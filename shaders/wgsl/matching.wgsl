// Matches the features of two views for visual odometry, with one workgroup for each pair of views. It finds mutual
// nearest neighbours by Hamming distance, among the features that the rover's predicted motion allows. Matches keep the
// order of the first view's features, and a tie goes to the earlier feature.
//
// The motion confines each of the first view's features (a query) to a box in the second view. That view's features
// (the candidates) are sorted into a grid of bins, so a query visits only the bins that its box touches.
// include scan

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> jobs: array<PairJob>;
@group(0) @binding(2) var<storage> features: array<Feature>;
@group(0) @binding(3) var<storage> feature_counts: array<u32>;
@group(0) @binding(4) var<storage, read_write> matches: array<Match>;
@group(0) @binding(5) var<storage, read_write> motions: array<Motion>;

const THREADS: u32 = 256u;
// Columns and rows of bins over the image. There are two bins for each thread.
const GRID: vec2u = vec2u(32u, 16u);
// Farther from the image than any feature, in pixels.
const FAR: f32 = 1e9;

// A key is distance << 22 | high << 11 | low, where `high` and `low` are indices. So the least key is the nearest, and
// then has the lowest `high`.
const INDEX_BITS: u32 = 11u;
const INDEX_MASK: u32 = (1u << INDEX_BITS) - 1u;
const NO_DISTANCE: u32 = 1023u;
// The place of a query's nearest candidate, if it has none.
const NO_PLACE: u32 = 0xffffu;
const_assert MAX_FEATURES <= (1u << INDEX_BITS) && MAX_FEATURES <= 8u * THREADS;

// The candidates, bin by bin. Each is a key of its nearest query so far, and of its own index. Their order within a bin
// varies from run to run, and decides nothing.
var<workgroup> candidates: array<atomic<u32>, MAX_FEATURES>;
// Bin b takes the places from bounds[b] to bounds[b + 1].
var<workgroup> bounds: array<atomic<u32>, GRID.x * GRID.y + 1u>;

// The pixels from `low` up to, but not including, `high`.
struct SearchBox {
    low: vec2f,
    high: vec2f,
}

fn key_of(hamming: u32, high: u32, low: u32) -> u32 {
    return (hamming << (2u * INDEX_BITS)) | (high << INDEX_BITS) | low;
}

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

// Rounds a box outwards to the CPU's coordinates, which take one byte. The outermost of those have no outer edge.
fn rounded_box(first: vec2f, last: vec2f) -> SearchBox {
    let halvings = firstLeadingBit(max(max(params.size.x, params.size.y), 256u) - 1u) - 7u;
    let scale = bitcast<f32>((127u - halvings) << 23u);
    let unit = f32(1u << halvings);
    let low = floor(clamp(first * scale, vec2f(0.0), vec2f(255.0)));
    let high = floor(clamp(last * scale, vec2f(0.0), vec2f(255.0)));
    return SearchBox(
        select(low * unit, vec2f(-FAR), low == vec2f(0.0)),
        select((high + 1.0) * unit, vec2f(FAR), high == vec2f(255.0)),
    );
}

// The box round the sphere's image.
fn search_box(job: PairJob, sphere: vec4f) -> SearchBox {
    let lateral = vec2f(sphere.x, sphere.y * job.second_tilt.x + job.second_tilt.y);
    let depth = job.second_tilt.x - sphere.y * job.second_tilt.y;
    if depth > 1.1 * sphere.w {
        let denominator = depth * depth - sphere.w * sphere.w;
        let half_width = sphere.w * sqrt(lateral * lateral + denominator);
        let first = (lateral * depth - half_width) / denominator * params.focal + params.centre;
        let last = (lateral * depth + half_width) / denominator * params.focal + params.centre;
        return rounded_box(first, last);
    }
    return SearchBox(vec2f(-FAR), vec2f(FAR));
}

// The column and row of a pixel's bin, or of the nearest.
fn bin_of(pixel: vec2f) -> vec2u {
    return min(vec2u(max(pixel * (vec2f(GRID) / vec2f(params.size)), vec2f())), GRID - 1u);
}

// Counts a feature in its bin, and returns the count before it.
fn count_in_bin(feature: u32) -> u32 {
    let bin = bin_of(features[feature].position);
    return atomicAdd(&bounds[bin.y * GRID.x + bin.x + 1u], 1u);
}

// Fills `candidates` and `bounds` by a counting sort. Every thread must call it.
fn sort_candidates(thread: u32, first: u32, count: u32) {
    let own = 2u * thread + vec2u(1u, 2u);
    atomicStore(&bounds[0], 0u);
    atomicStore(&bounds[own.x], 0u);
    atomicStore(&bounds[own.y], 0u);
    workgroupBarrier();

    for (var index = thread; index < count; index += THREADS) {
        count_in_bin(first + index);
    }
    workgroupBarrier();

    // Each bin's counter is set to its start. Counting again moves it to its end.
    let in_first_bin = atomicLoad(&bounds[own.x]);
    let start = scan(thread, in_first_bin + atomicLoad(&bounds[own.y])).x;
    atomicStore(&bounds[own.x], start);
    atomicStore(&bounds[own.y], start + in_first_bin);
    workgroupBarrier();

    for (var index = thread; index < count; index += THREADS) {
        let place = count_in_bin(first + index);
        atomicStore(&candidates[place], key_of(NO_DISTANCE, 0u, index));
    }
    workgroupBarrier();
}

// Returns the place in `candidates` of the query's nearest. It also offers the query to each one that it compares.
fn nearest(job: PairJob, query: u32) -> u32 {
    let first = job.slots * params.max_features;
    let feature = features[first.x + query];
    let area = search_box(job, expected(job, on_ground(job, feature.position)));
    let first_bin = bin_of(area.low);
    let last_bin = bin_of(area.high);

    let none = key_of(NO_DISTANCE, 0u, 0u);
    var best = none;
    for (var row = first_bin.y; row <= last_bin.y; row++) {
        let end = atomicLoad(&bounds[row * GRID.x + last_bin.x + 1u]);
        for (var place = atomicLoad(&bounds[row * GRID.x + first_bin.x]); place < end; place++) {
            let index = atomicLoad(&candidates[place]) & INDEX_MASK;
            let other = features[first.y + index];
            let low_bits = countOneBits(feature.descriptor[0] ^ other.descriptor[0]);
            let high_bits = countOneBits(feature.descriptor[1] ^ other.descriptor[1]);
            let hamming = low_bits.x + low_bits.y + low_bits.z + low_bits.w
                + high_bits.x + high_bits.y + high_bits.z + high_bits.w;

            let is_inside = all((other.position >= area.low) & (other.position < area.high));
            if is_inside & (hamming <= MAX_DISTANCE) {
                best = min(best, key_of(hamming, index, place));
                atomicMin(&candidates[place], key_of(hamming, query, index));
            }
        }
    }
    return select(best & INDEX_MASK, NO_PLACE, best == none);
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) pair: vec3u, @builtin(local_invocation_index) thread: u32) {
    let job = jobs[pair.x];
    let first = job.slots * params.max_features;
    let queries = feature_counts[job.slots.x];
    let turns = (queries + THREADS - 1u) / THREADS;
    sort_candidates(thread, first.y, feature_counts[job.slots.y]);

    // A stack of 16 bits for each of the thread's queries, with the first on top. An array would leave the registers.
    var places = vec4u();
    for (var turn = turns; turn > 0u; turn--) {
        let query = (turn - 1u) * THREADS + thread;
        var place = NO_PLACE;
        if query < queries {
            place = nearest(job, query);
        }
        places = (places << vec4u(16u)) | vec4u(place, places.xyz >> vec3u(16u));
    }
    workgroupBarrier();

    var stored = 0u;
    for (var turn = 0u; turn < turns; turn++) {
        let query = turn * THREADS + thread;
        let place = places.x & 0xffffu;
        places = (places >> vec4u(16u)) | vec4u(places.yzw << vec3u(16u), 0u);

        var found = Match();
        var kept = false;
        if place != NO_PLACE {
            let partner = atomicLoad(&candidates[place]);
            let seen = features[first.y + (partner & INDEX_MASK)].position;
            let is_mutual = ((partner >> INDEX_BITS) & INDEX_MASK) == query;
            found = Match(on_ground(job, features[first.x + query].position), seen - params.centre);
            kept = is_mutual & is_plausible(expected(job, found.ground), level_ray(seen, job.second_tilt));
        }

        let sums = scan(thread, u32(kept));
        if kept {
            matches[pair.x * params.max_features + stored + sums.x] = found;
        }
        stored += sums.y;
    }

    if thread == 0u {
        var motion = Motion();
        motion.matches = stored;
        motions[pair.x] = motion;
    }
}
