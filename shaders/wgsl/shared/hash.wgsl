// An integer hash, which is the source of all random numbers. The CPU uses the same function.

fn hash(key: u32, index: u32) -> u32 {
    var bits = key + index * HASH_INCREMENT;
    bits = (bits ^ (bits >> 16u)) * 0x7feb352du;
    bits = (bits ^ (bits >> 15u)) * 0x846ca68bu;
    return bits ^ (bits >> 16u);
}
