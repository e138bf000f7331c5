// `shared/pool.wgsl`, with a pool for each subgroup, whatever its width. Only some drivers do this by themselves.

struct Pool {
    before: u32,
    sum: u32,
    is_leader: bool,
}

fn pool_of(value: u32) -> Pool {
    return Pool(subgroupExclusiveAdd(value), subgroupAdd(value), subgroupExclusiveAdd(1u) == 0u);
}

fn from_leader(value: u32) -> u32 {
    return subgroupBroadcastFirst(value);
}
