// Lets threads pool their additions to an atomic counter, so that fewer of them queue for it. Each pool's leader adds
// the pool's sum, and tells the others what the counter held. Here every thread is a pool of its own.

struct Pool {
    // The sum of the values of the pool's earlier threads, and of all of them.
    before: u32,
    sum: u32,
    is_leader: bool,
}

// Every thread of the workgroup must call this, and `from_leader` too.
fn pool_of(value: u32) -> Pool {
    return Pool(0u, value, true);
}

fn from_leader(value: u32) -> u32 {
    return value;
}
