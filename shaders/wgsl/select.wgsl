// Chooses the corners that visual odometry uses as features, with one workgroup for each view. To spread them out, the
// best corner of every 32 x 32 pixel cell is taken before any cell's second best, and so on. Within a rank, the
// stronger corner wins, and then the earlier cell. The features are stored in cell order.
// include scan

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> jobs: array<ViewJob>;
@group(0) @binding(2) var<storage> best: array<u32>;
@group(0) @binding(3) var<storage, read_write> features: array<Feature>;
@group(0) @binding(4) var<storage, read_write> feature_counts: array<u32>;

const BINS: u32 = 256u * CELL_DEPTH;
var<workgroup> histogram: array<atomic<u32>, BINS>;
// The first bin that does not fit whole, and how many of its corners fit.
var<workgroup> cutoff: vec2u;

// A key's bin in the histogram, where lower is better. An empty entry is past every cutoff.
fn bin_of(index: u32, key: u32) -> u32 {
    return select((index % CELL_DEPTH) * 256u + 255u - (key >> 20u), BINS + 1u, key == 0u);
}

fn feature_of(index: u32, key: u32) -> Feature {
    let cell = vec2u((index / CELL_DEPTH) % params.cells.x, (index / CELL_DEPTH) / params.cells.x);
    let pixel = cell * CELL + 31u - (vec2u(key >> 10u, key >> 15u) & vec2u(31u));
    let position = vec2f(pixel * 16u + (vec2u(key >> 5u, key) & vec2u(31u)) - 16u) * 0.0625;
    return Feature(array(vec4u(), vec4u()), position, pixel.x | (pixel.y << 16u), (key >> 20u) + params.threshold - 1u);
}

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) view: vec3u, @builtin(local_invocation_index) thread: u32) {
    let entries = params.cells.x * params.cells.y * CELL_DEPTH;
    let base = view.x * entries;
    let per_thread = (entries + 255u) / 256u;
    let first = thread * per_thread;
    let end = min(first + per_thread, entries);
    let first_bin = thread * CELL_DEPTH;

    for (var bin = first_bin; bin < first_bin + CELL_DEPTH; bin++) {
        atomicStore(&histogram[bin], 0u);
    }
    if thread == 0u {
        cutoff = vec2u(BINS, 0u);
    }
    workgroupBarrier();
    for (var i = first; i < end; i++) {
        if best[base + i] != 0u {
            atomicAdd(&histogram[bin_of(i, best[base + i])], 1u);
        }
    }
    workgroupBarrier();

    var in_my_bins = 0u;
    for (var bin = first_bin; bin < first_bin + CELL_DEPTH; bin++) {
        in_my_bins += atomicLoad(&histogram[bin]);
    }

    var before = scan(thread, in_my_bins).x;
    for (var bin = first_bin; bin < first_bin + CELL_DEPTH; bin++) {
        let after = before + atomicLoad(&histogram[bin]);
        if before <= params.max_features && after > params.max_features {
            cutoff = vec2u(bin, params.max_features - before);
        }
        before = after;
    }
    workgroupBarrier();

    var accepted = 0u;
    var tied = 0u;
    for (var i = first; i < end; i++) {
        let bin = bin_of(i, best[base + i]);
        accepted += u32(bin < cutoff.x);
        tied += u32(bin == cutoff.x);
    }

    let accepted_sums = scan(thread, accepted);
    var tied_before = scan(thread, tied).x;
    let slot = jobs[view.x].slot;
    var out = slot * params.max_features + accepted_sums.x + min(tied_before, cutoff.y);
    for (var i = first; i < end; i++) {
        let bin = bin_of(i, best[base + i]);
        if bin < cutoff.x || (bin == cutoff.x && tied_before < cutoff.y) {
            features[out] = feature_of(i, best[base + i]);
            out++;
        }
        tied_before += u32(bin == cutoff.x);
    }

    if thread == 0u {
        feature_counts[slot] = accepted_sums.y + cutoff.y;
    }
}
