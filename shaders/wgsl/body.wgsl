// Removes the pixels that the rover's own chassis hides from `known`, the mask of a view's pixels that show mapped
// ground. The chassis is a box, so it hides one span of each row. Each thread takes one row.
// include wide
// include edges
// include span

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> jobs: array<BodyJob>;
@group(0) @binding(2) var<storage, read_write> known: array<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let y = id.x;
    let view = id.y;
    if y >= params.size.y {
        return;
    }

    var hidden = vec2u(params.size.x, 0u);
    for (var face = 0u; face < jobs[view].face_count; face++) {
        var span = vec2u(0u, params.size.x);
        for (var side = 0u; side < 4u; side++) {
            span = clip(span, jobs[view].faces[face][side], y, 0u);
        }
        if span.x < span.y {
            hidden = vec2u(min(hidden.x, span.x), max(hidden.y, span.y));
        }
    }

    let first_word = (view * params.size.y + y) * params.cells.x;
    for (var word = hidden.x / 32u; 32u * word < hidden.y; word++) {
        known[first_word + word] &= ~span_bits(hidden, word);
    }
}
