// Computes J_F, the number of FAST corners in a view, for flat ground. Each workgroup renders one 32 x 32 pixel cell of
// the view into workgroup memory, and adds the cell's corners to the view's count. No image is written.
// include pages
// include sample
// include corners

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var pages: texture_2d_array<f32>;
@group(0) @binding(2) var nearest: sampler;
@group(0) @binding(3) var<storage> rows: array<Row>;
@group(0) @binding(4) var<storage> clear: array<u32>;
@group(0) @binding(5) var<storage, read_write> counts: array<atomic<u32>>;

var<workgroup> found: atomic<u32>;

fn render(cell: vec3u, thread: u32) {
    for (var i = thread; i < u32(PIXELS * PIXELS); i += 256u) {
        // A negative coordinate wraps around to a large one, so one test rejects both ends.
        let at = cell.xy * CELL + vec2u(i % u32(PIXELS), i / u32(PIXELS)) - 4u;
        var grey = 0u;
        if all(at >= vec2u(MARGIN - 4u)) && all(at < params.size) && all(at + (MARGIN - 4u) < params.size) {
            grey = brightness(rows[cell.z * params.size.y + at.y], at.x);
        }
        pixels[i] = i32(grey);
    }
}

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) cell: vec3u, @builtin(local_invocation_index) thread: u32) {
    if thread == 0u {
        atomicStore(&found, 0u);
    }
    if !has_work(cell, thread) {
        return;
    }
    render(cell, thread);
    score(thread);
    if my_corner(thread).x < CELL {
        atomicAdd(&found, 1u);
    }
    workgroupBarrier();
    if thread == 0u {
        atomicAdd(&counts[cell.z], atomicLoad(&found));
    }
}
