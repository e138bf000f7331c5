// Sums vectors over a workgroup, in a fixed order, and with two barriers however many vectors there are. Every thread
// calls `contribute` for each vector, then `add_up`, and may then read each `total`.
//
// The including shader declares THREADS, its workgroup's size, and TOTALS, the most vectors that it sums at once. One
// thread adds up each component, so TOTALS is at most a quarter of THREADS.

// The odd stride spreads the rows over the banks of workgroup memory.
const ADDEND_STRIDE: u32 = THREADS + 1u;

// A row for each component, with an entry for each thread.
var<workgroup> addends: array<f32, 4u * TOTALS * ADDEND_STRIDE>;
var<workgroup> totals: array<f32, 4u * TOTALS>;

fn contribute(thread: u32, vector: u32, value: vec4f) {
    let at = 4u * vector * ADDEND_STRIDE + thread;
    addends[at] = value.x;
    addends[at + ADDEND_STRIDE] = value.y;
    addends[at + 2u * ADDEND_STRIDE] = value.z;
    addends[at + 3u * ADDEND_STRIDE] = value.w;
}

// Sums the first `vectors` vectors.
fn add_up(thread: u32, vectors: u32) {
    workgroupBarrier();
    if thread < 4u * vectors {
        var sum = vec4f();
        for (var i = 0u; i < THREADS; i += 4u) {
            let at = thread * ADDEND_STRIDE + i;
            sum += vec4f(addends[at], addends[at + 1u], addends[at + 2u], addends[at + 3u]);
        }
        totals[thread] = (sum.x + sum.y) + (sum.z + sum.w);
    }
    workgroupBarrier();
}

fn total(vector: u32) -> vec4f {
    let at = 4u * vector;
    return vec4f(totals[at], totals[at + 1u], totals[at + 2u], totals[at + 3u]);
}

// The three steps for a single vector.
fn total_of(thread: u32, value: vec4f) -> vec4f {
    contribute(thread, 0u, value);
    add_up(thread, 1u);
    return total(0u);
}
