// Computes a prefix sum over a workgroup of 256 threads. `select` and `matching` use it to pack their outputs in order.
// The threads form 16 blocks of 16, so it takes three barriers. Subgroups cannot help, since the order is the threads',
// and nothing says which threads share a subgroup.

const SCAN_BLOCK = 16u;
var<workgroup> scanned: array<u32, SCAN_BLOCK * SCAN_BLOCK>;
var<workgroup> block_sums: array<u32, SCAN_BLOCK>;
// The sum before each block, and then the sum of all.
var<workgroup> block_starts: array<u32, SCAN_BLOCK + 1u>;

// Returns the sum of `value` over the threads before this one, and over all threads. Every thread must call it.
fn scan(thread: u32, value: u32) -> vec2u {
    scanned[thread] = value;
    workgroupBarrier();

    if thread < SCAN_BLOCK {
        var sum = 0u;
        for (var member = 0u; member < SCAN_BLOCK; member++) {
            let before = sum;
            sum += scanned[thread * SCAN_BLOCK + member];
            scanned[thread * SCAN_BLOCK + member] = before;
        }
        block_sums[thread] = sum;
    }
    workgroupBarrier();

    if thread <= SCAN_BLOCK {
        var sum = 0u;
        for (var block = 0u; block < SCAN_BLOCK; block++) {
            sum += select(0u, block_sums[block], block < thread);
        }
        block_starts[thread] = sum;
    }
    workgroupBarrier();
    return vec2u(block_starts[thread / SCAN_BLOCK] + scanned[thread], block_starts[SCAN_BLOCK]);
}
