// Returns one 32-bit word of a row's bit mask, with the bits set for the pixels in the range span.x..span.y.
fn span_bits(span: vec2u, word: u32) -> u32 {
    let left = word * 32u;
    let counts = clamp(span, vec2u(left), vec2u(left + 32u)) - left;
    let low_bits = select((vec2u(1u) << (counts & vec2u(31u))) - 1u, vec2u(0xffffffffu), counts == vec2u(32u));
    return low_bits.y & ~low_bits.x;
}
