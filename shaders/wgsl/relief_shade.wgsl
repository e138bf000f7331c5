// Renders views of a map with elevation. From the depths that `relief_lattice` computes at the corners of 2 x 2 pixel
// blocks, it finds each pixel on the map, samples the map, and adds sensor noise. It also fills `known`, the mask of
// pixels that show mapped ground, which must start at zero. Each thread writes two blocks. A cell is a pixel of the
// map, and a tap is one bilinear sample.
// include pages
// include hash
// include noise
// include lattice_ray

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var pages: texture_2d_array<f32>;
@group(0) @binding(2) var nearest: sampler;
// Only the pages and levels of these are used.
@group(0) @binding(3) var<uniform> detail_params: Params;
@group(0) @binding(4) var detail_pages: texture_2d_array<f32>;
@group(0) @binding(5) var<storage> jobs: array<ReliefJob>;
@group(0) @binding(6) var<storage> lattice: array<f32>;
@group(0) @binding(7) var<storage> lens_mask: array<u32>;
@group(0) @binding(8) var<storage, read_write> images: array<u32>;
@group(0) @binding(9) var<storage, read_write> known: array<atomic<u32>>;
@group(0) @binding(10) var<storage> noise_table: array<u32>;

const BRIGHTNESS: u32 = 0u;
const HOLES: u32 = 1u;
const DETAIL: u32 = 2u;

// Where a block lies on a pyramid's finest level. Each vector has its top left, top right, bottom left and bottom right
// pixel. Positions are in cells from the level's corner, with FRACTION_BITS bits of fraction.
struct Footprint {
    x: vec4i,
    y: vec4i,
    // From one end of a pixel to the other.
    long_axis: vec2i,
    // A pixel's size in cells.
    width: f32,
    length: f32,
    is_on_map: bool,
}

struct Filter {
    level: u32,
    taps_log2: u32,
}

// A lattice corner's offset in cells from the camera's cell, and its inverse depth, which is 0 where there is no ground
// or no map.
fn corner_on_map(job: ReliefJob, view: u32, corner: vec2u) -> vec3f {
    let inverse_depth = lattice[(view * job.lattice.y + corner.y) * job.lattice.x + corner.x];
    let ray = lattice_ray(job, corner);
    let position = (ray.x * job.cells_ahead + ray.y * job.cells_left) / max(inverse_depth, 1e-20) + job.in_cell;
    let first = vec2f(-job.cell);
    let is_on_map = all(position >= first) && all(position <= first + vec2f(job.cells));
    return select(vec3f(), vec3f(position, inverse_depth), is_on_map);
}

fn footprint_of(job: ReliefJob, view: u32, block: vec2u) -> Footprint {
    const SCALE = f32(1u << FRACTION_BITS);
    let a = corner_on_map(job, view, block);
    let b = corner_on_map(job, view, block + vec2u(1u, 0u));
    let c = corner_on_map(job, view, block + vec2u(0u, 1u));
    let d = corner_on_map(job, view, block + vec2u(1u, 1u));
    let min_inverse_depth = min(min(a.z, b.z), min(c.z, d.z));
    let max_inverse_depth = max(max(a.z, b.z), max(c.z, d.z));
    if min_inverse_depth <= 0.0 {
        return Footprint();
    }

    let origin = job.cell << vec2u(FRACTION_BITS);
    if max_inverse_depth - min_inverse_depth > min_inverse_depth * MAX_DEPTH_CHANGE + job.lattice_slope {
        // The ground between the two sides of an occluding edge is hidden, so each pixel there samples at its own
        // corner of the block instead of interpolating.
        let head_on = length(job.cells_ahead) / params.focal.x / min_inverse_depth;
        let x = vec4i(vec4f(a.x, b.x, c.x, d.x) * SCALE) + origin.x;
        let y = vec4i(vec4f(a.y, b.y, c.y, d.y) * SCALE) + origin.y;
        return Footprint(x, y, vec2i(), head_on, head_on, true);
    }

    let falling = (d.xy - a.xy) * 0.25;
    let rising = (b.xy - c.xy) * 0.25;
    let centre = (a.xy + b.xy + c.xy + d.xy) * 0.25;
    let x = vec4i((centre.x + vec4f(-falling.x, rising.x, -rising.x, falling.x)) * SCALE) + origin.x;
    let y = vec4i((centre.y + vec4f(-falling.y, rising.y, -rising.y, falling.y)) * SCALE) + origin.y;

    let across = falling + rising;
    let down = falling - rising;
    let is_sideways = dot(across, across) > dot(down, down) * 2.25;
    let width = length(select(across, down, is_sideways));
    let area = abs(across.x * down.y - across.y * down.x);
    return Footprint(x, y, vec2i(select(down, across, is_sideways) * SCALE), width, area / max(width, 1e-10), true);
}

// The ceiling of the base-2 logarithm, or 0 for a value under 1.
fn ceil_log2(value: f32) -> u32 {
    return (bitcast<u32>(max(value, 1.0)) + 0x7fffffu - 0x3f800000u) >> 23u;
}

// The mip level suits a pixel's width and taps cover its length, by the flat renderer's rule.
fn filter_for(footprint: Footprint, top_level: u32) -> Filter {
    let span = max(footprint.width / MAX_PIXEL_SPACING, footprint.length / (4.0 * MAX_TAP_SPACING));
    let level = min(ceil_log2(span), top_level);
    return Filter(level, min(max(ceil_log2(footprint.length / CELLS_PER_TAP), level) - level, 2u));
}

// Four neighbouring cells: their brightness, or for holes 1 where they are unknown.
fn cells_of(plane: u32, level: u32, entry: vec2u) -> vec4f {
    if plane == DETAIL {
        return gather_entries(detail_pages, detail_params.page_shape, detail_params.levels[level], entry) - 1.0;
    }
    let texels = gather_entries(pages, params.page_shape, params.levels[level], entry);
    return select(abs(texels) - 1.0, saturate(-texels), plane == HOLES);
}

// Bilinear interpolation, scaled by 2^14.
fn bilinear(plane: u32, level: u32, position: vec2i) -> u32 {
    // A level's first entry is half a cell outside it. The second term turns the truncation to 7-bit weights into
    // rounding.
    const TO_ENTRIES = (1u << (FRACTION_BITS - 1u)) + (1u << (FRACTION_BITS - 8u));
    let inside =
        select(max(position, vec2i()), position & vec2i(i32(DETAIL_SIDE << FRACTION_BITS) - 1), plane == DETAIL);
    let on_level = (vec2u(inside) >> vec2u(level)) + TO_ENTRIES;
    let cell = on_level >> vec2u(FRACTION_BITS);
    let weight = (on_level >> vec2u(FRACTION_BITS - 7u)) & vec2u(127u);
    return u32(blend(cells_of(plane, level, cell), vec2f(weight) * (1.0 / 128.0)) * 16384.0);
}

// The mean of each pixel's taps, times 2^16. Taps lie at 2 and -2 eighths of the long axis, or at 3, 1, -1 and -3.
fn filtered(plane: u32, footprint: Footprint, sampling: Filter) -> vec4i {
    let taps = 1 << sampling.taps_log2;
    var sums = vec4u();
    for (var tap = 0; tap < taps; tap++) {
        let offset = (footprint.long_axis >> vec2u(3u)) * ((2 * tap + 1 - taps) * (4 >> sampling.taps_log2));
        let x = footprint.x + offset.x;
        let y = footprint.y + offset.y;
        sums += vec4u(
            bilinear(plane, sampling.level, vec2i(x.x, y.x)),
            bilinear(plane, sampling.level, vec2i(x.y, y.y)),
            bilinear(plane, sampling.level, vec2i(x.z, y.z)),
            bilinear(plane, sampling.level, vec2i(x.w, y.w)),
        );
    }
    return vec4i(sums << vec4u(2u - sampling.taps_log2));
}

// Adds noise that is as strong as the difference between the map and its next coarser level.
fn with_detail(job: ReliefJob, footprint: Footprint, sampling: Filter, greys: vec4i) -> vec4i {
    let blurred = filtered(BRIGHTNESS, footprint, Filter(min(sampling.level + 1u, job.top_level), 0u));
    let scale = f32(1u << job.detail_octaves);
    let wrap = vec4i(i32(DETAIL_SIDE << FRACTION_BITS) - 1);
    let fine = Footprint(
        (footprint.x & wrap) << vec4u(job.detail_octaves),
        (footprint.y & wrap) << vec4u(job.detail_octaves),
        footprint.long_axis << vec2u(job.detail_octaves),
        footprint.width * scale,
        footprint.length * scale,
        true,
    );
    let random = filtered(DETAIL, fine, filter_for(fine, firstLeadingBit(DETAIL_SIDE))) - (128 << 16u);
    let added = vec4i(vec4f(abs(greys - blurred)) * vec4f(random) * (job.detail_gain / 65536.0));
    return clamp(greys + added, vec4i(), vec4i(255 << 16u));
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let job = jobs[id.z];
    if id.x >= params.image_words || 2u * id.y >= params.size.y {
        return;
    }

    let upper_noise = noise(noise_start(job.noise_key, 2u * id.y), id.x);
    let lower_noise = noise(noise_start(job.noise_key, 2u * id.y + 1u), id.x);

    // For the upper row and the lower one.
    var words = vec2u();
    var bits = vec2u();
    for (var side = 0u; side < 2u && 4u * id.x + 2u * side < params.size.x; side++) {
        let block = vec2u(2u * id.x + side, id.y);
        let footprint = footprint_of(job, id.z, block);
        if !footprint.is_on_map {
            continue;
        }

        let sampling = filter_for(footprint, job.top_level);
        var greys = filtered(BRIGHTNESS, footprint, sampling);
        if job.detail_octaves > 0u {
            greys = with_detail(job, footprint, sampling, greys);
        }

        var is_known = vec4u(2u * block.x + vec4u(0u, 1u, 0u, 1u) < vec4u(params.size.x));
        if params.has_holes != 0u {
            is_known &= vec4u(filtered(HOLES, footprint, sampling) == vec4i());
        }

        let noises = select(vec4i(upper_noise.xy, lower_noise.xy), vec4i(upper_noise.zw, lower_noise.zw), side == 1u);
        let bytes = vec4u(clamp(((greys + 32768) >> vec4u(16u)) + noises, vec4i(), vec4i(255)));
        words |= (bytes.xz | (bytes.yw << vec2u(8u))) << vec2u(16u * side);
        bits |= (is_known.xz | (is_known.yw << vec2u(1u))) << vec2u(2u * side);
    }

    for (var row = 0u; row < 2u && 2u * id.y + row < params.size.y; row++) {
        let y = 2u * id.y + row;
        let line = id.z * params.size.y + y;
        images[line * params.image_words + id.x] = select(words.x, words.y, row == 1u);
        let row_bits = select(bits.x, bits.y, row == 1u) << (4u * (id.x % 8u));
        atomicOr(&known[line * params.cells.x + id.x / 8u], row_bits & lens_mask[y * params.cells.x + id.x / 8u]);
    }
}
