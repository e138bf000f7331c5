// Sums a value over a workgroup of 64 threads, by a tree reduction.
var<workgroup> addends: array<vec4f, 64>;

// The sum of `value` over the workgroup, in a fixed order. Every thread must call it.
fn total(thread: u32, value: vec4f) -> vec4f {
    addends[thread] = value;
    workgroupBarrier();
    for (var offset = 16u; offset > 0u; offset /= 4u) {
        if thread < offset {
            addends[thread] = (addends[thread] + addends[thread + offset])
                + (addends[thread + 2u * offset] + addends[thread + 3u * offset]);
        }
        workgroupBarrier();
    }

    let sum = addends[0];
    workgroupBarrier();
    return sum;
}
