// Computes a prefix sum over a workgroup of 256 threads. `select` and `matching` use it to pack their outputs in order.
var<workgroup> scanned: array<u32, 256>;

// Returns the sum of `value` over the threads before this one, and over all threads. Every thread must call it.
fn scan(thread: u32, value: u32) -> vec2u {
    var sum = value;
    for (var offset = 1u; offset < 256u; offset *= 2u) {
        scanned[thread] = sum;
        workgroupBarrier();
        if thread >= offset {
            sum += scanned[thread - offset];
        }
        workgroupBarrier();
    }
    scanned[thread] = sum;
    workgroupBarrier();
    let all = scanned[255];
    workgroupBarrier();
    return vec2u(sum - value, all);
}
