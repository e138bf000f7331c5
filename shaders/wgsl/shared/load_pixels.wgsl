// Copies one 32 x 32 pixel cell of a rendered view, with its border, into `pixels` for corner detection. It is for
// workgroups of 256 threads. The including shader declares `params` and `images`.
fn load_pixels(cell: vec3u, thread: u32) {
    let last = vec2i(vec2u(params.image_words, params.size.y)) - 1;
    for (var i = i32(thread); i < PIXELS * PIXELS / 4; i += 256) {
        let within = vec2i(i % (PIXELS / 4), i / (PIXELS / 4));
        let at = vec2u(clamp(vec2i(cell.xy * vec2u(CELL / 4u, CELL)) + within - vec2i(1, 4), vec2i(0), last));
        let word = images[(cell.z * params.size.y + at.y) * params.image_words + at.x];
        for (var byte = 0; byte < 4; byte++) {
            pixels[4 * i + byte] = i32((word >> u32(8 * byte)) & 255u);
        }
    }
}
