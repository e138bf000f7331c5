// Returns a pixel's sensor noise: the sum of a hash's four bytes, which is close to Gaussian. The including shader
// declares `params`, and includes `hash`.
fn noise(key: u32, pixel: u32) -> i32 {
    let bits = hash(key, pixel);
    let halves = (bits & 0x00ff00ffu) + ((bits >> 8u) & 0x00ff00ffu);
    return ((i32((halves & 0xffffu) + (halves >> 16u)) - 510) * params.noise_gain + 32768) >> 16u;
}
