// An integer hash, from which the shaders derive all random numbers (sensor noise and RANSAC samples). The CPU uses the
// same function.

fn hash(key: u32, index: u32) -> u32 {
    var bits = key + index * HASH_INCREMENT;
    bits = (bits ^ (bits >> 16u)) * 0x7feb352du;
    bits = (bits ^ (bits >> 15u)) * 0x846ca68bu;
    return bits ^ (bits >> 16u);
}
