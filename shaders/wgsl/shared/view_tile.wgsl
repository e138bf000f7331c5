// Scores one tile of a rendered view for corners. The including shader includes `corners`, and declares `images` and
// `clear`, the mask of pixels where a corner may lie.

// For each of the tile's rows, the pixels where a corner may lie.
var<workgroup> allowed: array<u32, TILE_CELLS * CELL>;
var<workgroup> any_allowed: atomic<u32>;

// Fills `allowed`, and returns whether any bit of it is set. Every thread must call it.
fn load_allowed(thread: u32, view: u32, origin: vec2u) -> bool {
    if thread == 0u {
        atomicStore(&any_allowed, 0u);
        atomicStore(&candidate_count, 0u);
    }
    workgroupBarrier();

    if thread < TILE_CELLS * CELL {
        // The last row is never clear, so it stands in for those past it.
        let y = min(origin.y + thread, params.size.y - 1u);
        let word = (view * params.size.y + y) * params.cells.x + origin.x / 32u;
        var bits = clear[word];
        if origin.x % 32u != 0u {
            bits = (bits >> 16u) | (clear[word + 1u] << 16u);
        }
        allowed[thread] = bits;
        if bits != 0u {
            atomicStore(&any_allowed, 1u);
        }
    }
    return workgroupUniformLoad(&any_allowed) != 0u;
}

// Copies one word of each cell to `pixels`. Pixels outside the image affect no corner, so any word will do for them.
fn load_words(view: u32, origin: vec2u, word: u32, row: u32) {
    let view_words = params.size.y * params.image_words;
    let upper = (origin.y + row - BORDER) * params.image_words + origin.x / 4u + word - BORDER / 4u;
    let at = view * view_words + min(upper + vec3u(0u, CELL, 2u * CELL) * params.image_words, vec3u(view_words - 1u));
    let words = interleave(unpack4xU8(images[at.x]), unpack4xU8(images[at.y]), unpack4xU8(images[at.z]));

    let first = row * STRIDE + 4u * word;
    pixels[first] = words.x;
    pixels[first + 1u] = words.y;
    pixels[first + 2u] = words.z;
    pixels[first + 3u] = words.w;
}

// Scores the tile, and returns this thread's `local_maxima`. Every thread must call it, and `origin.x` must be a
// multiple of 16 at which the tile ends within the mask's words.
fn maxima_of_tile(thread: u32, view: u32, origin: vec2u) -> u32 {
    if !load_allowed(thread, view, origin) {
        return 0u;
    }

    const WORDS = STRIDE / 4u;
    if thread < WORDS * STRIDE / 2u {
        load_words(view, origin, thread % WORDS, thread / WORDS);
        load_words(view, origin, thread % WORDS, thread / WORDS + STRIDE / 2u);
    }
    find_scores(thread, origin, params.size, MARGIN);
    return local_maxima(thread);
}

fn is_allowed(pixel: vec2u) -> bool {
    return ((allowed[pixel.y] >> pixel.x) & 1u) != 0u;
}
