// Computes J_F, the number of FAST corners in a view, from images that are already rendered (`count` does both at once,
// for flat ground). Each workgroup detects the corners of one 32 x 32 pixel cell, and adds them to the view's count.
// include corners
// include load_pixels

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> images: array<u32>;
@group(0) @binding(2) var<storage> clear: array<u32>;
@group(0) @binding(3) var<storage, read_write> counts: array<atomic<u32>>;

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) cell: vec3u, @builtin(local_invocation_index) thread: u32) {
    if !has_work(cell, thread) {
        return;
    }
    load_pixels(cell, thread);
    score(thread);
    if my_corner(thread).x < CELL {
        atomicAdd(&counts[cell.z], 1u);
    }
}
