// Signed 64-bit integers, which WGSL lacks. Each is a vec2u of its low word and its high word, and arithmetic wraps.

fn wide_add(a: vec2u, b: vec2u) -> vec2u {
    let low = a.x + b.x;
    return vec2u(low, a.y + b.y + u32(low < a.x));
}

// Shifts right by fewer than 32 bits, which rounds down.
fn wide_shift(a: vec2u, bits: u32) -> vec2u {
    return vec2u((a.x >> bits) | ((a.y << 1u) << (31u - bits)), bitcast<u32>(bitcast<i32>(a.y) >> bits));
}

fn unsigned_product(a: u32, b: u32) -> vec2u {
    let halves = vec4u(a & 0xffffu, a >> 16u, b & 0xffffu, b >> 16u);
    let first = halves.y * halves.z + ((halves.x * halves.z) >> 16u);
    let second = halves.x * halves.w + (first & 0xffffu);
    return vec2u(a * b, halves.y * halves.w + (first >> 16u) + (second >> 16u));
}

fn signed_product(a: i32, b: i32) -> vec2u {
    let bits = bitcast<vec2u>(vec2i(a, b));
    return unsigned_product(bits.x, bits.y) - vec2u(0u, select(0u, bits.y, a < 0) + select(0u, bits.x, b < 0));
}

// The product over 2^32, rounded down.
fn high_product(a: i32, b: i32) -> i32 {
    return bitcast<i32>(signed_product(a, b).y);
}

// Long division of positive numbers. The divisor must be below 2^31, and above the dividend's high word.
fn wide_divide(dividend: vec2u, divisor: u32) -> u32 {
    var remainder = dividend.y;
    // The dividend's low word leaves at the top of this as the quotient enters at the bottom.
    var bits = dividend.x;
    for (var step = 0u; step < 32u; step++) {
        remainder = (remainder << 1u) | (bits >> 31u);
        let fits = remainder >= divisor;
        remainder -= select(0u, divisor, fits);
        bits = (bits << 1u) | u32(fits);
    }
    return bits;
}
