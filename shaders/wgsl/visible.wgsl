// Counts the landmarks (corners of the map) that a view of flat ground sees, for the score J_V. Each workgroup takes
// one query: the landmarks of one map tile, and five half-planes that outline the view on the ground.

@group(0) @binding(0) var<storage> queries: array<LandmarkQuery>;
// x | y << 16 within the tile
@group(0) @binding(1) var<storage> points: array<u32>;
@group(0) @binding(2) var<storage, read_write> counts: array<atomic<u32>>;

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let query = &queries[group.x];
    var seen = 0u;
    for (var i = thread; i < (*query).count; i += 64u) {
        let point = points[(*query).first + i];
        let position = vec3f(f32(point & 0xffffu), f32(point >> 16u), 1.0);

        var inside = true;
        for (var k = 0u; k < 15u; k += 3u) {
            let side = vec3f((*query).sides[k], (*query).sides[k + 1u], (*query).sides[k + 2u]);
            inside = inside && dot(side, position) >= 0.0;
        }
        seen += u32(inside);
    }
    atomicAdd(&counts[group.x], seen);
}
