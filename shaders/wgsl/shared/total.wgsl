// For workgroups of 64 threads.
var<workgroup> addends: array<vec4f, 64>;

// The sum of `value` over the workgroup, in a fixed order. Every thread must call it.
fn total(thread: u32, value: vec4f) -> vec4f {
    addends[thread] = value;
    workgroupBarrier();
    for (var reach = 16u; reach > 0u; reach /= 4u) {
        if thread < reach {
            addends[thread] = (addends[thread] + addends[thread + reach])
                + (addends[thread + 2u * reach] + addends[thread + 3u * reach]);
        }
        workgroupBarrier();
    }
    let sum = addends[0];
    workgroupBarrier();
    return sum;
}
