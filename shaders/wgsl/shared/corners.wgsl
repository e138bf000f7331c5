// The FAST-9 corner detector with non-maximum suppression, for workgroups of 256 threads. The including shader includes
// `pool`, declares `params`, and fills `pixels`.
//
// A workgroup takes a *tile*: three cells of 32 x 32 pixels, one below another. A word holds the same pixel of each
// cell, in fields of 10 bits, so one addition compares three pixels. That quickly rules out most pixels. The others,
// the *candidates*, go into a queue, so that every thread has one to score.
//
// A pixel's score is its excess: the amount by which the contrast of its best arc exceeds the threshold, or 0.

// The ring reaches 3 pixels, and suppression 1 more.
const BORDER = 4u;
const STRIDE = CELL + 2u * BORDER;
// The side of the square that is scored, and the index in `pixels` of its first pixel.
const SCORED = CELL + 2u;
const FIRST_SCORED = 3u * STRIDE + 3u;
// Each thread tests a run of pixels. With a bit for a brighter arc and one for a darker, they fill a field.
const RUN = 5u;
const RUNS_ACROSS = 7u;
const QUEUE_LENGTH = 1024u;

// Fields start at bit 1. Bit 0 of a word of pixels is set, so that negating the word inverts every field.
const FIELD_BITS = 10u;
const FIELD_ONES = 0x00200802u;
const FIELD_TOPS = FIELD_ONES << 9u;

var<workgroup> pixels: array<u32, STRIDE * STRIDE>;
// A score's index is its pixel's, less FIRST_SCORED.
var<workgroup> scores: array<atomic<u32>, (SCORED - 1u) * STRIDE + RUN * RUNS_ACROSS>;
// A candidate is the index of its run's first score << 5 | its bit in that run's `candidates`.
var<workgroup> queue: array<u32, QUEUE_LENGTH>;
// The including shader sets this to 0, at least one barrier before `find_scores`.
var<workgroup> candidate_count: atomic<u32>;

// Four words of `pixels`, from four pixels of each cell.
fn interleave(upper: vec4u, middle: vec4u, lower: vec4u) -> vec4u {
    return (lower << vec4u(21u)) | ((middle << vec4u(11u)) | ((upper << vec4u(1u)) | vec4u(1u)));
}

fn four_pixels(at: vec4u) -> vec4u {
    return vec4u(pixels[at.x], pixels[at.y], pixels[at.z], pixels[at.w]);
}

// Tests every second pixel of the ring, since any arc of nine includes one of each two opposite pixels. The top bit of
// a field says that a darker arc may exist, and the next that a brighter one may.
fn quick_test(at: u32) -> u32 {
    const OFFSETS = vec4u(3u, 2u * STRIDE + 2u, 3u * STRIDE, 2u * STRIDE - 2u);
    let ring = four_pixels(at + OFFSETS);
    let opposite = four_pixels(at - OFFSETS);

    // A difference that exceeds the threshold carries this into the field's top bit.
    let bias = FIELD_TOPS - (params.threshold + 1u) * FIELD_ONES;
    let above = bias - pixels[at];
    let below = bias + pixels[at];
    let brighter = (above + ring) | (above + opposite);
    let darker = (below - ring) | (below - opposite);
    return ((brighter.x & brighter.y & brighter.z & brighter.w & FIELD_TOPS) >> 1u)
        | (darker.x & darker.y & darker.z & darker.w & FIELD_TOPS);
}

// Tests a run of each cell, and clears its scores. A candidate's bit is 10 cell + 2 pixel + (1 if it is darker).
fn candidates(first: u32) -> u32 {
    var bits = 0u;
    for (var pixel = 0u; pixel < RUN; pixel++) {
        bits = (bits >> 2u) | quick_test(FIRST_SCORED + first + pixel);
    }
    for (var pixel = 0u; pixel < RUN; pixel++) {
        atomicStore(&scores[first + pixel], 0u);
    }
    return bits >> 1u;
}

// The bits of `candidates` that are worth scoring: those of runs within a pixel of where a corner may lie.
fn worth_scoring(run: vec2u, origin: vec2u, size: vec2u, margin: u32) -> u32 {
    // These are one more than the coordinates of the run's first pixel.
    let x = origin.x + run.x;
    let y = origin.y + run.y + vec3u(0u, CELL, 2u * CELL);
    let is_near = y - margin <= vec3u(size.y + 1u - 2u * margin);
    let fields = select(vec3u(), vec3u(0x3ffu, 0x3ffu << 10u, 0x3ffu << 20u), is_near);
    // The last run has one pixel too many.
    let pixels_scored = select(~0u, ~(3u * (FIELD_ONES << 7u)), run.x + RUN > SCORED);
    return select(0u, (fields.x | fields.y | fields.z) & pixels_scored, x + RUN > margin && x + margin <= size.x + 1u);
}

// A pixel of the ring, and its three quarter turns.
fn quarters(at: u32, x: i32, y: i32) -> vec4u {
    let a = bitcast<u32>(y * i32(STRIDE) + x);
    let b = bitcast<u32>(x * i32(STRIDE) - y);
    return four_pixels(vec4u(at + a, at + b, at - a, at - b));
}

// The largest value that nine pixels in a row all reach. Each quarter of the ring has an a, a b, a c and a d.
fn best_arc(a: vec4u, b: vec4u, c: vec4u, d: vec4u) -> u32 {
    // The minima of eight pixels in a row are built from those of two and of four. An arc adds one at either end.
    let bc = min(b, c);
    let da = min(d, a.yzwx);
    let four_from_b = min(bc, da);
    let four_from_d = min(da, bc.yzwx);
    let around_b = min(min(four_from_b, four_from_b.yzwx), max(a, b.zwxy));
    let around_d = min(min(four_from_d, four_from_d.yzwx), max(c, d.zwxy));
    let arcs = max(around_b, around_d);
    return max(max(arcs.x, arcs.y), max(arcs.z, arcs.w));
}

fn score(candidate: u32) {
    let bit = candidate & 31u;
    let field = bit / FIELD_BITS * FIELD_BITS;
    let index = (candidate >> 5u) + (bit - field) / 2u;
    let at = FIRST_SCORED + index;

    // This moves the cell's pixel to the top byte, and inverts it for a darker arc. Lower bits only break ties.
    let factor = select(1u, ~0u, (bit & 1u) != 0u) << (23u - field);
    let a = quarters(at, 0, -3) * factor;
    let b = quarters(at, 1, -3) * factor;
    let c = quarters(at, 2, -2) * factor;
    let d = quarters(at, 3, -1) * factor;
    let reached = best_arc(a, b, c, d) >> 24u;
    let needed = ((pixels[at] * factor) >> 24u) + params.threshold;

    // No pixel has both a brighter arc and a darker one.
    if reached > needed {
        atomicOr(&scores[index], (reached - needed) << (field + 1u));
    }
}

// Fills `scores` for the tile at `origin`, in an image of `size` whose corners keep `margin` from its border. Every
// thread must call it.
fn find_scores(thread: u32, origin: vec2u, size: vec2u, margin: u32) {
    workgroupBarrier();
    let run = vec2u(thread % RUNS_ACROSS * RUN, thread / RUNS_ACROSS);
    let first = run.y * STRIDE + run.x;
    var bits = 0u;
    if run.y < SCORED {
        bits = candidates(first) & worth_scoring(run, origin, size, margin);
    }

    let pool = pool_of(countOneBits(bits));
    var place = 0u;
    if pool.is_leader {
        place = atomicAdd(&candidate_count, pool.sum);
    }
    place = from_leader(place) + pool.before;
    let total = workgroupUniformLoad(&candidate_count);

    // Rich ground has more candidates than the queue holds at once.
    for (var done = 0u; done < total; done += QUEUE_LENGTH) {
        for (let end = min(place + countOneBits(bits), QUEUE_LENGTH); place < end; place++) {
            queue[place] = (first << 5u) | firstTrailingBit(bits);
            bits &= bits - 1u;
        }
        // This wraps around only in a thread that has no candidates left.
        place -= QUEUE_LENGTH;
        workgroupBarrier();

        for (var next = thread; next < min(total - done, QUEUE_LENGTH); next += 256u) {
            score(queue[next]);
        }
        workgroupBarrier();
    }
}

// The words of three scores in a row.
fn three_scores(first: u32) -> vec3u {
    return vec3u(atomicLoad(&scores[first]), atomicLoad(&scores[first + 1u]), atomicLoad(&scores[first + 2u]));
}

// Sets the top bit of each field in which the middle score is above all eight around it.
fn is_maximum(above: vec3u, beside: vec3u, below: vec3u) -> u32 {
    let bias = FIELD_TOPS - beside.y;
    let reached = (above + bias) | (below + bias);
    return ~(reached.x | reached.y | reached.z | (beside.x + bias) | (beside.z + bias)) & FIELD_TOPS;
}

// The local maxima among this thread's pixels, which are four in a column of each cell. `maximum_at` locates a bit.
fn local_maxima(thread: u32) -> u32 {
    let first = thread / CELL * 4u * STRIDE + thread % CELL;
    var above = three_scores(first);
    var beside = three_scores(first + STRIDE);
    var bits = 0u;
    for (var down = 0u; down < 4u; down++) {
        let below = three_scores(first + (down + 2u) * STRIDE);
        bits |= is_maximum(above, beside, below) >> (FIELD_BITS - down);
        above = beside;
        beside = below;
    }
    return bits;
}

// The column and row in the tile of the lowest bit that is set in `local_maxima`.
fn maximum_at(thread: u32, bits: u32) -> vec2u {
    let bit = firstTrailingBit(bits);
    return vec2u(thread % CELL, thread / CELL * 4u + bit + bit / FIELD_BITS * (CELL - FIELD_BITS));
}

// The scores of a pixel of the tile, and of those to its left and right, `down - 1` rows below it.
fn scores_beside(pixel: vec2u, down: u32) -> vec3u {
    let words = three_scores((pixel.y % CELL + down) * STRIDE + pixel.x);
    return (words >> vec3u(pixel.y / CELL * FIELD_BITS + 1u)) & vec3u(255u);
}
