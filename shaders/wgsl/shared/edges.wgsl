// Clips an image row by straight edges, as `engine/src/views/edges.rs` does. The including shader declares `params`,
// and includes `wide`.

// The part of a span of pixels that is inside an edge on every line within `reach` of `line`. It is empty if its first
// pixel is not before its end.
fn clip(span: vec2u, edge: ImageEdge, line: u32, reach: u32) -> vec2u {
    let worst = select(line + reach, line - reach, bitcast<i32>(edge.slope.y) < 0);
    let exact = wide_add(edge.inset, unsigned_product(edge.slope.x, worst) + vec2u(0u, edge.slope.y * worst));
    let inset = u32(clamp(bitcast<i32>(exact.y + u32(exact.x != 0u)), 0, i32(params.size.x)));

    if edge.is_right != 0u {
        return vec2u(span.x, min(span.y, params.size.x - inset));
    }
    return vec2u(max(span.x, inset), span.y);
}
