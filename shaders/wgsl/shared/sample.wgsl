// Samples the map for the flat-ground renderer, in integers so that every device matches the CPU exactly. A cell is a
// pixel of the map, and a tap is one bilinear sample. The including shader declares `params` and `pages`, the map's
// texture array, and includes `pages`.

// The sum of the pixel's bilinear taps, and the sum of their weights on unknown cells.
fn sum_taps(row: Row, u: u32) -> vec2f {
    let level = params.levels[row.level];
    // Unsigned, since signed overflow is undefined once this is translated for some drivers.
    var position = bitcast<vec2u>(row.start) + u * bitcast<vec2u>(row.stride);
    let between_taps = bitcast<vec2u>(row.tap_start) + u * bitcast<vec2u>(row.tap_stride);

    var sums = vec2f();
    for (var tap = 0u; tap < 1u << row.taps_log2; tap++) {
        let entry = bitcast<vec2u>(row.cell + (bitcast<vec2i>(position) >> vec2u(16u)));
        let weight = vec2f((position >> vec2u(9u)) & vec2u(127u)) * (1.0 / 128.0);
        let texels = gather_entries(pages, params.page_shape, level, entry);
        sums += vec2f(blend(abs(texels), weight), blend(saturate(-texels), weight));
        position += between_taps;
    }
    return sums;
}

// The mean of the pixel's taps, or 0 off the map.
fn brightness(row: Row, u: u32) -> u32 {
    if u < row.first || u >= row.end {
        return 0u;
    }
    let shift = 14u + row.taps_log2;
    return (u32(sum_taps(row, u).x * 16384.0) - (1u << shift) + (1u << (shift - 1u))) >> shift;
}
