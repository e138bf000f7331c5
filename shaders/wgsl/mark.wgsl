// Ends every submission. A driver that resets the GPU may report nothing and return zeros; the mark is then missing.

@group(0) @binding(0) var<storage, read_write> submissions: u32;

@compute @workgroup_size(1)
fn main() {
    submissions += 1u;
}
