// Samples the map for the flat-ground renderer, in integers so that every device matches the CPU exactly. A cell is a
// pixel of the map, and a tap is one bilinear sample. The including shader declares `params` and `pages`, the map's
// texture array.

// A cell and the one below it.
fn column(first_page: u32, pages_across: u32, cell: vec2u) -> vec2u {
    let shifts = vec2u(params.page_shifts & 0xffffu, params.page_shifts >> 16u);
    let page = cell >> shifts;
    let within = cell - (page << shifts);
    return textureLoad(pages, vec2i(within), i32(first_page + page.y * pages_across + page.x), 0).xy;
}

// The sum of the pixel's bilinear taps, each scaled by 2^14. Plane 0 is brightness, and plane 1 is holes.
fn sum_taps(row: Row, u: u32, plane: u32) -> u32 {
    let level = params.levels[row.level];
    let first_page = select(level.x, level.y, plane == 1u);
    // Unsigned, since signed overflow is undefined once this is translated for some drivers.
    var position = bitcast<vec2u>(row.start) + u * bitcast<vec2u>(row.stride);
    let between_taps = bitcast<vec2u>(row.tap_start) + u * bitcast<vec2u>(row.tap_stride);

    var sum = 0u;
    for (var tap = 0u; tap < 1u << row.taps_log2; tap++) {
        let cell = bitcast<vec2u>(row.cell + (bitcast<vec2i>(position) >> vec2u(16u)));
        let weight = (position >> vec2u(9u)) & vec2u(127u);
        let left = column(first_page, level.z, cell);
        let right = column(first_page, level.z, cell + vec2u(1u, 0u));
        let across = left * (128u - weight.x) + right * weight.x;
        sum += across.x * (128u - weight.y) + across.y * weight.y;
        position += between_taps;
    }
    return sum;
}

// The mean of the pixel's taps, or 0 off the map.
fn brightness(row: Row, u: u32) -> u32 {
    if u < row.first || u >= row.end {
        return 0u;
    }
    let shift = 14u + row.taps_log2;
    return (sum_taps(row, u, 0u) + (1u << (shift - 1u))) >> shift;
}
