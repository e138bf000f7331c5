// Ends every submission. Like every stage, it adds 1 to the counter of dispatches that the build script gives it. A
// driver that resets the GPU or drops a dispatch may report no error, and the host then sees that the count is wrong.

@compute @workgroup_size(1)
fn main() {
}
