// Rejects a visual odometry result whose inliers lie along a line or in one small patch of the image, and so constrain
// the pose poorly. There is one workgroup for each pair of views. The spread is measured a second time without the
// outermost inliers, so that a few strays cannot hide such a layout.
// include total
// include homography

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> matches: array<Match>;
@group(0) @binding(2) var<storage, read_write> motions: array<Motion>;

const THREADS: u32 = 32u;
const TOTALS: u32 = 2u;

var<workgroup> solved: u32;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) pair: vec3u, @builtin(local_invocation_index) thread: u32) {
    if thread == 0u {
        solved = motions[pair.x].solved;
    }
    if workgroupUniformLoad(&solved) == 0u {
        return;
    }

    let first = pair.x * params.max_features;
    let end = first + motions[pair.x].matches;
    let homography = from_rows(motions[pair.x].homography);

    var mean = vec2f();
    // xx, yy and xy. The first pass trims nothing.
    var c = vec3f(1e6, 1e6, 0.0);
    var wide_enough = true;
    for (var trims = 0u; trims < 2u; trims++) {
        var first_moments = vec4f();
        var second_moments = vec4f();
        for (var i = first + thread; i < end; i += THREADS) {
            let d = matches[i].pixel / params.focal - mean;
            let near = c.y * d.x * d.x - 2.0 * c.z * d.x * d.y + c.x * d.y * d.y
                < SPREAD_TRIM * (c.x * c.y - c.z * c.z);
            if near && is_inlier(homography, matches[i], params.inlier_pixels) {
                first_moments += vec4f(d, 1.0, 0.0);
                second_moments += vec4f(d * d, d.x * d.y, 0.0);
            }
        }
        contribute(thread, 0u, first_moments);
        contribute(thread, 1u, second_moments);
        add_up(thread, TOTALS);

        let count = max(total(0u).z, 1.0);
        let moved = total(0u).xy / count;
        c = total(1u).xyz / count - vec3f(moved * moved, moved.x * moved.y);
        mean += moved;
        let half_gap = length(vec2f(0.5 * (c.x - c.y), c.z));
        let variances = 0.5 * (c.x + c.y) + vec2f(-half_gap, half_gap);
        let min_spread = vec2f(MIN_NARROW_SPREAD, MIN_WIDE_SPREAD);
        wide_enough = wide_enough && all(variances >= min_spread * min_spread);
    }

    if thread == 0u {
        motions[pair.x].solved = u32(wide_enough);
    }
}
