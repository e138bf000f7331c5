// Projects each image row of a view of flat ground to a line on the map, with the same integer arithmetic as
// `engine/src/views/rows/mod.rs`, which explains it. It also fills `known`, which has a bit set for each pixel that is
// on the map and that the real lens sees. `warp` then clears those that show holes. Each thread takes one row.
// include wide
// include edges
// include span

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> jobs: array<RowsJob>;
// The pixels that the real lens sees, laid out as one view of `known`.
@group(0) @binding(2) var<storage> lens_mask: array<u32>;
@group(0) @binding(3) var<storage, read_write> rows: array<Row>;
@group(0) @binding(4) var<storage, read_write> known: array<u32>;

// The length of `RowsJob.bands`.
const MAX_BANDS = 25u;

// One line of the image on a mip level.
struct Line {
    // The entry that the span's middle pixel sees, with 16 bits of fraction, as a wide integer for each axis.
    x: vec2u,
    y: vec2u,
    // Cells from one pixel to the next, with 27 bits of fraction.
    stride: vec2i,
}

fn project(view: u32, line: u32, level: u32, middle: u32) -> Line {
    let job = &jobs[view];
    let dividend = wide_shift(vec2u((*job).scale << 30u, (*job).scale >> 2u), level - (*job).first_level);
    let depth = i32(wide_divide(dividend, (*job).descent - (*job).descent_step * line));
    let along = vec2i(high_product(depth, (*job).along.x), high_product(depth, (*job).along.y));
    let across = vec2i(high_product(depth, (*job).across.x), high_product(depth, (*job).across.y));

    let lines = i32(line << 14u);
    let pixels = i32(middle << 14u) - (*job).principal;
    let x = wide_shift(wide_add(signed_product(along.x, lines), signed_product(across.x, pixels)), 25u);
    let y = wide_shift(wide_add(signed_product(along.y, lines), signed_product(across.y, pixels)), 25u);
    return Line(on_level((*job).origin[0], level, x), on_level((*job).origin[1], level, y), across);
}

fn on_level(origin: vec2u, level: u32, offset: vec2u) -> vec2u {
    return wide_add(wide_add(wide_shift(origin, level), offset), vec2u(ROW_TO_ENTRIES, 0u));
}

// The step from one tap to the next, given the step from the first to the last.
fn per_tap(whole: vec2i, taps_log2: u32) -> vec2i {
    return select(whole, vec2i(high_product(whole.x, ONE_THIRD), high_product(whole.y, ONE_THIRD)), taps_log2 == 2u);
}

// Rounds a stride to an even number with 16 bits of fraction.
fn even_stride(stride: vec2i) -> vec2i {
    return ((stride + 2048) >> vec2u(12u)) * 2;
}

// Moves a position back from the middle pixel to pixel 0. It is unsigned, since signed overflow is undefined once this
// is translated for some drivers.
fn at_zero(position: vec2i, stride: vec2i, middle: u32) -> vec2i {
    return bitcast<vec2i>(bitcast<vec2u>(position) - bitcast<vec2u>(stride) * middle);
}

fn row_of(view: u32, y: u32) -> Row {
    let job = &jobs[view];
    let is_top_nearest = (*job).is_top_nearest != 0u;
    let from_nearest = select(params.size.y - 1u - y, y, is_top_nearest);
    if from_nearest >= (*job).rows {
        return Row();
    }

    // This is the first band that ends after the row. Mesa's GL miscompiles a search that stops there.
    var band = 0u;
    for (var index = 0u; index < MAX_BANDS; index++) {
        band = select(band, (*job).bands[index], (band >> 16u) <= from_nearest);
    }
    let level = (band >> 8u) & 255u;
    let taps_log2 = band & 255u;

    let line = 8u * from_nearest + 4u;
    let reach = 4u - (4u >> taps_log2);
    var span = vec2u(0u, params.size.x);
    for (var side = 0u; side < 4u; side++) {
        span = clip(span, (*job).edges[side], line, reach);
    }
    if span.x >= span.y {
        return Row();
    }

    let middle = (span.x + span.y - 1u) / 2u;
    let top = project(view, select(line + reach, line - reach, is_top_nearest), level, middle);
    let bottom = project(view, select(line - reach, line + reach, is_top_nearest), level, middle);
    let top_low = vec2u(top.x.x, top.y.x);
    let cell = bitcast<vec2i>(vec2u(wide_shift(top.x, 16u).x, wide_shift(top.y, 16u).x));

    let stride = even_stride(top.stride);
    let tap_stride = even_stride(per_tap(bottom.stride - top.stride, taps_log2));
    let start = at_zero(vec2i(top_low & vec2u(0xffffu)), stride, middle);
    let between_taps = per_tap(bitcast<vec2i>(vec2u(bottom.x.x, bottom.y.x) - top_low), taps_log2);
    let tap_start = at_zero(between_taps, tap_stride, middle);
    return Row(span.x, span.y, level, taps_log2, cell, start, stride, tap_start, tap_stride);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let y = id.x;
    let view = id.y;
    if y >= params.size.y {
        return;
    }

    let row = row_of(view, y);
    let index = view * params.size.y + y;
    rows[index] = row;

    let words = params.cells.x;
    for (var word = 0u; word < words; word++) {
        known[index * words + word] = span_bits(vec2u(row.first, row.end), word) & lens_mask[y * words + word];
    }
}
