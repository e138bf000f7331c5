// Renders views of a map with elevation, in blocks of 4 x 2 pixels. A workgroup finds its blocks' corners on the map,
// from the table that `relief_scan` fills. Each thread then samples the map under one block, and adds sensor noise. It
// also fills `known`, the mask of pixels that show mapped ground. A cell is a pixel of the map, and a tap is one
// bilinear sample.
// include pages
// include hash
// include noise
// include range_table

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var pages: texture_2d_array<f32>;
@group(0) @binding(2) var nearest: sampler;
// Only the pages and levels of these are used.
@group(0) @binding(3) var<uniform> detail_params: Params;
@group(0) @binding(4) var detail_pages: texture_2d_array<f32>;
@group(0) @binding(5) var<storage> jobs: array<ReliefJob>;
@group(0) @binding(6) var<storage> table: array<f32>;
@group(0) @binding(7) var<storage> lens_mask: array<u32>;
@group(0) @binding(8) var<storage, read_write> images: array<u32>;
@group(0) @binding(9) var<storage, read_write> known: array<u32>;
@group(0) @binding(10) var<storage> noise_table: array<u32>;

const BLOCK = vec2u(BLOCK_WIDTH, 2u);
// A workgroup's blocks, their corners, and those with one more on every side.
const TILE = vec2u(32u / BLOCK_WIDTH, SHADE_BLOCK_ROWS);
const CORNERS = TILE + 1u;
const LOOKUPS = TILE + 3u;
const THREADS: u32 = TILE.x * TILE.y;

const ONE = f32(1u << FRACTION_BITS);
// A level's first entry is half a cell outside it. The second term turns the truncation to 7-bit weights into rounding.
const TO_ENTRIES = i32((1u << (FRACTION_BITS - 1u)) + (1u << (FRACTION_BITS - 8u)));

var<workgroup> unsharpened: array<f32, LOOKUPS.x * LOOKUPS.y>;
// Each corner's offset in cells from the camera's cell, and its inverse depth, which is 0 where there is no ground or
// no map.
var<workgroup> corners: array<vec3f, CORNERS.x * CORNERS.y>;
// Each block's bits of `known`: its upper row's, and then its lower row's.
var<workgroup> known_bits: array<u32, THREADS>;

// The parallelogram that a block covers on the map.
struct Footprint {
    // In cells from the map's corner, with FRACTION_BITS bits of fraction.
    centre: vec2i,
    // The cells from one pixel to the next across the image and down it, and the squares of those two lengths.
    across: vec2f,
    down: vec2f,
    squares: vec2f,
    // Whether the block straddles an occluding edge. It is then placed by its top left corner in the image, and the
    // inverse depths of its four.
    is_on_edge: bool,
    corner: vec2f,
    inverse_depths: vec4f,
}

// How positions on the map become positions on a pyramid's finest level.
struct Tiling {
    octaves: u32,
    wrap: i32,
    border: i32,
}

// Where a row of a block lies on a mip level, in entries with FRACTION_BITS bits of fraction.
struct PixelRow {
    x: vec4i,
    y: vec4i,
}

// The taps of a block.
struct Taps {
    level: u32,
    count: u32,
    // The first tap of each pixel, and the way to the next.
    upper: PixelRow,
    lower: PixelRow,
    spacing: vec2i,
}

// For each row of a block, the mean of its pixels' texels, and a value above 0 where any touches unknown ground.
struct Filtered {
    texels: mat2x4f,
    holes: mat2x4f,
}

// The second difference of three inverse depths, or 0 at an edge.
fn bend(before: f32, value: f32, after: f32) -> f32 {
    let difference = (before + after) - (value + value);
    return select(0.0, difference, abs(difference) < value * MAX_BEND);
}

fn sharpened(corner: vec2u) -> f32 {
    let index = (corner.y + 1u) * LOOKUPS.x + corner.x + 1u;
    let value = unsharpened[index];
    let across = bend(unsharpened[index - 1u], value, unsharpened[index + 1u]);
    let down = bend(unsharpened[index - LOOKUPS.x], value, unsharpened[index + LOOKUPS.x]);
    return value - (across * SHARPENING_ACROSS + down * SHARPENING_DOWN);
}

// The cells from the camera's cell to what a position in the image shows.
fn project(job: ReliefJob, pixel: vec2f, inverse_depth: f32) -> vec2f {
    let ray = pixel.x * job.map_ray_across + (pixel.y * job.map_ray_down + job.first_map_ray);
    return ray * (1.0 / max(inverse_depth, 1e-20)) + job.in_cell;
}

fn clamp_to_map(job: ReliefJob, cells: vec2f) -> vec2f {
    return clamp(cells, vec2f(-job.cell), vec2f(-job.cell) + vec2f(job.cells));
}

fn fixed_point(job: ReliefJob, cells: vec2f) -> vec2i {
    return vec2i(cells * ONE) + (job.cell << vec2u(FRACTION_BITS));
}

// Fills `corners` for the tile whose top left corner in the image is `origin`. Every thread must call it.
fn find_corners(job: ReliefJob, origin: vec2u, thread: u32) {
    // The table reaches one block past the image's last.
    let end = vec2f(((params.size + BLOCK - 1u) / BLOCK + 1u) * BLOCK);
    for (var index = thread; index < LOOKUPS.x * LOOKUPS.y; index += THREADS) {
        let pixel = vec2f(origin + vec2u(index % LOOKUPS.x, index / LOOKUPS.x) * BLOCK) - vec2f(BLOCK);
        unsharpened[index] = inverse_depth_at(job, min(pixel, end));
    }
    workgroupBarrier();

    for (var index = thread; index < CORNERS.x * CORNERS.y; index += THREADS) {
        let corner = vec2u(index % CORNERS.x, index / CORNERS.x);
        let inverse_depth = sharpened(corner);
        let position = project(job, vec2f(origin + corner * BLOCK), inverse_depth);
        corners[index] = vec3f(position, select(0.0, inverse_depth, all(clamp_to_map(job, position) == position)));
    }
    workgroupBarrier();
}

// `a` to `d` are the block's top left, top right, bottom left and bottom right corners.
fn footprint_of(job: ReliefJob, corner: vec2u, a: vec3f, b: vec3f, c: vec3f, d: vec3f) -> Footprint {
    let falling = d.xy - a.xy;
    let rising = b.xy - c.xy;
    let across = (falling + rising) * (0.5 / f32(BLOCK_WIDTH));
    let down = (falling - rising) * 0.25;
    let centre = fixed_point(job, ((a.xy + d.xy) + (b.xy + c.xy)) * 0.25);

    let farthest = min(min(a.z, b.z), min(c.z, d.z));
    let is_on_edge = max(max(a.z, b.z), max(c.z, d.z)) - farthest > farthest * MAX_DEPTH_CHANGE + job.block_slope;
    let head_on = job.head_on_size / farthest;
    let squares = select(vec2f(dot(across, across), dot(down, down)), vec2f(head_on * head_on), is_on_edge);
    return Footprint(centre, across, down, squares, is_on_edge, vec2f(corner), vec4f(a.z, b.z, c.z, d.z));
}

// The ceiling of the base-4 logarithm, or 0 for a value under 1.
fn ceil_log4(value: f32) -> u32 {
    return (bitcast<u32>(max(value, 1.0)) + 0xffffffu - 0x3f800000u) >> 24u;
}

// The mip level that suits a pixel's width, and on which four taps cover its length.
fn level_for(footprint: Footprint, tiling: Tiling) -> u32 {
    const WIDTH_SCALE = 1.0 / (MAX_PIXEL_SPACING * MAX_PIXEL_SPACING);
    const LENGTH_SCALE = 1.0 / (16.0 * MAX_TAP_SPACING * MAX_TAP_SPACING);
    let squares = footprint.squares * f32(1u << (2u * tiling.octaves));
    return ceil_log4(max(min(squares.x, squares.y) * WIDTH_SCALE, max(squares.x, squares.y) * LENGTH_SCALE));
}

fn on_level(position: vec2i, tiling: Tiling, level: u32) -> vec2i {
    // Unsigned shifts may overflow.
    let finest = (vec2i(vec2u(position) << vec2u(tiling.octaves)) & vec2i(tiling.wrap)) + tiling.border;
    return (finest >> vec2u(level)) + TO_ENTRIES;
}

// One row of a block that straddles an occluding edge. The ground between the two sides of the edge is hidden, so each
// pixel takes the depth of its nearest corner instead of interpolating.
fn edge_row(job: ReliefJob, first: vec2f, inverse_depths: vec2f, tiling: Tiling, level: u32) -> PixelRow {
    var row = PixelRow();
    for (var column = 0u; column < BLOCK_WIDTH; column++) {
        let inverse_depth = select(inverse_depths.x, inverse_depths.y, 2u * column >= BLOCK_WIDTH);
        let cells = clamp_to_map(job, project(job, first + vec2f(f32(column), 0.0), inverse_depth));
        let position = on_level(fixed_point(job, cells), tiling, level);
        row = PixelRow(vec4i(row.x.yzw, position.x), vec4i(row.y.yzw, position.y));
    }
    return row;
}

// Spreads up to 2^max_taps_log2 taps evenly along each pixel.
fn taps_of(job: ReliefJob, footprint: Footprint, tiling: Tiling, level: u32, max_taps_log2: u32) -> Taps {
    if footprint.is_on_edge {
        let upper = edge_row(job, footprint.corner + 0.5, footprint.inverse_depths.xy, tiling, level);
        let lower = edge_row(job, footprint.corner + vec2f(0.5, 1.5), footprint.inverse_depths.zw, tiling, level);
        return Taps(level, 1u, upper, lower, vec2i());
    }

    const LIMITS = vec2f(CELLS_PER_TAP, FOUR_TAP_LENGTH);
    let scale = bitcast<f32>((127u + tiling.octaves - level) << 23u);
    let is_longer = vec2u(vec2f(max(footprint.squares.x, footprint.squares.y) * scale * scale) > LIMITS * LIMITS);
    let taps_log2 = min(is_longer.x + is_longer.y, max_taps_log2);
    let count = 1u << taps_log2;

    // These are half of the way from one pixel to the next, and from one tap to the next.
    let across = vec2i(footprint.across * (scale * 0.5 * ONE));
    let down = vec2i(footprint.down * (scale * 0.5 * ONE));
    let along = select(down, across, footprint.squares.x > footprint.squares.y) >> vec2u(taps_log2);

    const COLUMNS = vec4i(-3, -1, 1, 3);
    let first = on_level(footprint.centre, tiling, level) - along * i32(count - 1u);
    let x = first.x + across.x * COLUMNS;
    let y = first.y + across.y * COLUMNS;
    return Taps(level, count, PixelRow(x - down.x, y - down.y), PixelRow(x + down.x, y + down.y), 2 * along);
}

// One tap's texel and its holes.
fn tap(texture: texture_2d_array<f32>, shape: PageShape, level: vec4u, x: i32, y: i32) -> vec2f {
    let position = vec2u(max(vec2i(x, y), vec2i()));
    let texels = gather_entries(texture, shape, level, position >> vec2u(FRACTION_BITS));
    let weight = vec2f((position >> vec2u(FRACTION_BITS - 7u)) & vec2u(127u)) * (1.0 / 128.0);
    return vec2f(blend(abs(texels), weight), blend(saturate(-texels), weight));
}

// The texels of one tap of a row, and then its holes.
fn tap_row(texture: texture_2d_array<f32>, shape: PageShape, level: vec4u, row: PixelRow, offset: vec2i) -> mat2x4f {
    let x = row.x + offset.x;
    let y = row.y + offset.y;
    return transpose(mat4x2f(
        tap(texture, shape, level, x.x, y.x),
        tap(texture, shape, level, x.y, y.y),
        tap(texture, shape, level, x.z, y.z),
        tap(texture, shape, level, x.w, y.w),
    ));
}

fn filtered(texture: texture_2d_array<f32>, shape: PageShape, level: vec4u, taps: Taps) -> Filtered {
    var upper = mat2x4f();
    var lower = mat2x4f();
    for (var index = 0u; index < taps.count; index++) {
        upper += tap_row(texture, shape, level, taps.upper, taps.spacing * i32(index));
        lower += tap_row(texture, shape, level, taps.lower, taps.spacing * i32(index));
    }
    let share = select(1.0, select(0.5, 0.25, taps.count > 2u), taps.count > 1u);
    return Filtered(mat2x4f(upper[0], lower[0]) * share, mat2x4f(upper[1], lower[1]));
}

// Adds noise that is as strong as the difference between the map and its next coarser level.
fn with_detail(job: ReliefJob, footprint: Footprint, level: u32, texels: mat2x4f) -> mat2x4f {
    let coarser = min(level + 1u, job.top_level);
    let coarse_taps = taps_of(job, footprint, Tiling(0u, -1, 0), coarser, 0u);
    let contrast = texels - filtered(pages, params.page_shape, params.levels[coarser], coarse_taps).texels;

    let tiling = Tiling(job.detail_octaves, i32(DETAIL_SIDE << FRACTION_BITS) - 1, i32(DETAIL_BORDER << FRACTION_BITS));
    let fine = min(level_for(footprint, tiling), job.detail_top_level);
    let fine_taps = taps_of(job, footprint, tiling, fine, 2u);
    let random = filtered(detail_pages, detail_params.page_shape, detail_params.levels[fine], fine_taps).texels;

    // A texel is one more than its grey level.
    let upper = texels[0] + abs(contrast[0]) * (random[0] - 129.0) * job.detail_gain;
    let lower = texels[1] + abs(contrast[1]) * (random[1] - 129.0) * job.detail_gain;
    return mat2x4f(clamp(upper, vec4f(1.0), vec4f(256.0)), clamp(lower, vec4f(1.0), vec4f(256.0)));
}

fn shade(job: ReliefJob, footprint: Footprint) -> Filtered {
    let tiling = Tiling(0u, -1, 0);
    let level = min(level_for(footprint, tiling), job.top_level);
    let taps = taps_of(job, footprint, tiling, level, 2u);

    // With two calls, the one for a map with no holes does not compute them.
    var result = Filtered();
    if params.has_holes != 0u {
        result = filtered(pages, params.page_shape, params.levels[level], taps);
    } else {
        result.texels = filtered(pages, params.page_shape, params.levels[level], taps).texels;
    }

    if job.detail_octaves > 0u {
        result.texels = with_detail(job, footprint, level, result.texels);
    }
    return result;
}

// Rounds one row of a block, adds noise and stores it. Returns its bits of known ground.
fn write_row(job: ReliefJob, view: u32, first: vec2u, texels: vec4f, holes: vec4f) -> u32 {
    if first.y >= params.size.y {
        return 0u;
    }
    let word = first.x / BLOCK_WIDTH;
    let greys = vec4i(texels - 0.5) + noise(noise_start(job.noise_key, first.y), word);
    let bytes = vec4u(clamp(greys, vec4i(), vec4i(255))) << vec4u(0u, 8u, 16u, 24u);
    images[(view * params.size.y + first.y) * params.image_words + word] = bytes.x | bytes.y | bytes.z | bytes.w;

    let bits = select(vec4u(), vec4u(1u, 2u, 4u, 8u), holes == vec4f());
    return (bits.x | bits.y | bits.z | bits.w) & ((1u << min(params.size.x - first.x, BLOCK_WIDTH)) - 1u);
}

@compute @workgroup_size(TILE.x, TILE.y)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_id) local: vec3u) {
    let job = jobs[group.z];
    let thread = local.y * TILE.x + local.x;
    let origin = group.xy * TILE * BLOCK;
    find_corners(job, origin, thread);

    let corner = origin + local.xy * BLOCK;
    let index = local.y * CORNERS.x + local.x;
    let a = corners[index];
    let b = corners[index + 1u];
    let c = corners[index + CORNERS.x];
    let d = corners[index + CORNERS.x + 1u];

    // Pixels that show no mapped ground are left with any value.
    var bits = 0u;
    if all(corner < params.size) && min(min(a.z, b.z), min(c.z, d.z)) > 0.0 {
        let shaded = shade(job, footprint_of(job, corner, a, b, c, d));
        bits = write_row(job, group.z, corner, shaded.texels[0], shaded.holes[0]);
        bits |= write_row(job, group.z, corner + vec2u(0u, 1u), shaded.texels[1], shaded.holes[1]) << BLOCK_WIDTH;
    }
    known_bits[thread] = bits;
    workgroupBarrier();

    // One thread joins the bits of each row.
    let y = origin.y + thread;
    if thread < 2u * TILE.y && y < params.size.y {
        var word = 0u;
        for (var block = 0u; block < TILE.x; block++) {
            let both_rows = known_bits[thread / 2u * TILE.x + block];
            word |= extractBits(both_rows, thread % 2u * BLOCK_WIDTH, BLOCK_WIDTH) << (block * BLOCK_WIDTH);
        }
        known[(group.z * params.size.y + y) * params.cells.x + group.x] = word & lens_mask[y * params.cells.x + group.x];
    }
}
