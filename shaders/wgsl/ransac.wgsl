// Fits a homography to the feature matches of two views, by RANSAC with the normalised direct linear transform (DLT).
// There is one workgroup for each pair of views, and one thread for each hypothesis. It writes the homography with the
// most inliers (the earliest on a tie), and its inlier count.
// include hash
// include total
// include homography

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> jobs: array<PairJob>;
@group(0) @binding(2) var<storage> matches: array<Match>;
@group(0) @binding(3) var<storage, read_write> motions: array<Motion>;

const THREADS: u32 = ROUND_SIZE;
const TOTALS: u32 = 1u;

// inliers << 16 | 65535 - hypothesis
var<workgroup> leader: atomic<u32>;
var<workgroup> broadcast: u32;

// Doubled signed areas of the triangles that leave out each point in turn.
fn areas(a: vec2f, b: vec2f, c: vec2f, d: vec2f) -> vec4f {
    return vec4f(
        determinant(mat2x2f(b - d, c - d)),
        determinant(mat2x2f(c - d, a - d)),
        determinant(mat2x2f(a - d, b - d)),
        determinant(mat2x2f(b - a, c - a)),
    );
}

// The null vector of four points' DLT, in closed form. Each point is (ground, pixel). The result is zero, and so has no
// inliers, if three of them are collinear or their order is mirrored.
fn through_four(a: vec4f, b: vec4f, c: vec4f, d: vec4f) -> mat3x3f {
    let ground = areas(a.xy, b.xy, c.xy, d.xy);
    let image = areas(a.zw, b.zw, c.zw, d.zw);
    if !all(ground * image > vec4f(MIN_AREA_PRODUCT)) {
        return mat3x3f();
    }
    let gain = image.xyz / (ground.xyz * ground.w);
    let p = mat3x3f(vec3f(a.xy, 1.0), vec3f(b.xy, 1.0), vec3f(c.xy, 1.0));
    let q = mat3x3f(gain.x * vec3f(a.zw, 1.0), gain.y * vec3f(b.zw, 1.0), gain.z * vec3f(c.zw, 1.0));
    return q * transpose(mat3x3f(cross(p[1], p[2]), cross(p[2], p[0]), cross(p[0], p[1])));
}

fn point(index: u32) -> vec4f {
    return vec4f(matches[index].ground, matches[index].pixel);
}

// One of the matches, chosen at random and normalised.
fn sampled(random: u32, first: u32, count: u32, mean: vec4f, sigma: vec4f) -> vec4f {
    return (point(first + (((random >> 16u) * count) >> 16u)) - mean) / sigma;
}

fn hypothesis(number: u32, seed: u32, first: u32, count: u32, mean: vec4f, sigma: vec4f) -> mat3x3f {
    let a = sampled(hash(seed, 4u * number), first, count, mean, sigma);
    let b = sampled(hash(seed, 4u * number + 1u), first, count, mean, sigma);
    let c = sampled(hash(seed, 4u * number + 2u), first, count, mean, sigma);
    let d = sampled(hash(seed, 4u * number + 3u), first, count, mean, sigma);
    let normalise = mat3x3f(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, -mean.x, -mean.y, sigma.x);
    let restore = mat3x3f(sigma.z, 0.0, 0.0, 0.0, sigma.z, 0.0, mean.z, mean.w, 1.0);
    return restore * through_four(a, b, c, d) * normalise;
}

fn vote(h: mat3x3f, index: u32) -> u32 {
    return u32(is_inlier(h, matches[index], params.inlier_pixels));
}

fn count_inliers(h: mat3x3f, first: u32, end: u32) -> u32 {
    var inliers = 0u;
    var i = first;
    // Four at a time, so that their loads overlap.
    for (; i + 4u <= end; i += 4u) {
        inliers += vote(h, i) + vote(h, i + 1u) + vote(h, i + 2u) + vote(h, i + 3u);
    }
    for (; i < end; i++) {
        inliers += vote(h, i);
    }
    return inliers;
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) pair: vec3u, @builtin(local_invocation_index) thread: u32) {
    if thread == 0u {
        broadcast = motions[pair.x].matches;
        atomicStore(&leader, 0u);
    }

    let count = workgroupUniformLoad(&broadcast);
    if count < params.min_inliers {
        return;
    }

    let first = pair.x * params.max_features;
    var sum = vec4f();
    for (var i = thread; i < count; i += THREADS) {
        sum += point(first + i);
    }

    let mean = total_of(thread, sum) / f32(count);
    sum = vec4f();
    for (var i = thread; i < count; i += THREADS) {
        sum += (point(first + i) - mean) * (point(first + i) - mean);
    }

    let variance = total_of(thread, sum) / f32(count);
    let sigma = sqrt(max(0.5 * (variance.xxzz + variance.yyww), vec4f(1e-12)));

    var my_key = 0u;
    var my_best = mat3x3f();
    var best_key = 0u;
    for (var tried = 0u; tried < MAX_ROUNDS * ROUND_SIZE; tried += ROUND_SIZE) {
        let h = hypothesis(tried + thread, jobs[pair.x].seed, first, count, mean, sigma);
        let key = (count_inliers(h, first, first + count) << 16u) | (65535u - tried - thread);
        if key > my_key {
            my_key = key;
            my_best = h;
        }
        atomicMax(&leader, key);
        workgroupBarrier();
        if thread == 0u {
            broadcast = atomicLoad(&leader);
        }
        best_key = workgroupUniformLoad(&broadcast);
        let inlier_ratio = f32(best_key >> 16u) / f32(count);
        if f32(tried + ROUND_SIZE) * (inlier_ratio * inlier_ratio) * (inlier_ratio * inlier_ratio) >= CLEAN_SAMPLES {
            break;
        }
    }

    if my_key == best_key {
        motions[pair.x].homography = to_rows(my_best);
        motions[pair.x].inliers = best_key >> 16u;
    }
}
