// Increments a counter at the end of every submission. A driver that resets the GPU may report no error and return
// zeros, and the host then sees that the counter is wrong.

@group(0) @binding(0) var<storage, read_write> submissions: u32;

@compute @workgroup_size(1)
fn main() {
    submissions += 1u;
}
