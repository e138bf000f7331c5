// Multiplies two matrices for the Gaussian process: entry (i, j) is the sum over k of left(i, k) * right(j, k). A
// workgroup computes a block of 64 x 64 entries, and a thread two tiles of 4 x 4. The factors pass through workgroup
// memory, so a workgroup loads each of their entries once.
//
// The including shader includes `quads`, and declares `left_tile(line, quad)` and `right_tile(line, quad)`. Column c of
// such a tile holds the entries for k = 4 * quad + c, and for the four values of i, or of j, in the quad `line`. A line
// may lie beyond the matrix's edge.

const THREADS: u32 = 128u;
// Lines along each side of a block.
const BLOCK_LINES: u32 = 16u;
// Quads of k between two barriers.
const STEP_QUADS: u32 = 4u;
// The padding spreads neighbouring threads' stores over the banks of workgroup memory.
const QUAD_STRIDE: u32 = 4u * BLOCK_LINES + 2u;
const RIGHT_START: u32 = STEP_QUADS * QUAD_STRIDE;

// One step of the left factor and then of the right, by quad, by k within it, and by line.
var<workgroup> staged: array<vec4f, 2u * RIGHT_START>;

// A thread's tiles, for its two right lines. Each has a column for each j.
struct Tiles {
    first: mat4x4f,
    second: mat4x4f,
}

// A thread's left line and its two right lines, given the first left line and the first right line of its block.
fn lines_of(thread: u32, block: vec2u) -> vec3u {
    let half = BLOCK_LINES / 2u;
    return block.xyy + vec3u(thread / half, thread % half, thread % half + half);
}

// Each thread loads one tile of one factor.
fn stage(thread: u32, block: vec2u, first_quad: u32, quads: u32) {
    let is_right = thread >= THREADS / 2u;
    let line = thread / STEP_QUADS % BLOCK_LINES;
    let quad = first_quad + thread % STEP_QUADS;
    var tile = mat4x4f();
    if quad < quads {
        if is_right {
            tile = right_tile(block.y + line, quad);
        } else {
            tile = left_tile(block.x + line, quad);
        }
    }

    let at = select(0u, RIGHT_START, is_right) + thread % STEP_QUADS * QUAD_STRIDE + line;
    staged[at] = tile[0];
    staged[at + BLOCK_LINES] = tile[1];
    staged[at + 2u * BLOCK_LINES] = tile[2];
    staged[at + 3u * BLOCK_LINES] = tile[3];
}

fn add_term(sum: ptr<function, Tiles>, at: vec3u) {
    let left = staged[at.x];
    (*sum).first += outer(left, staged[RIGHT_START + at.y]);
    (*sum).second += outer(left, staged[RIGHT_START + at.z]);
}

// Sums over `quads` quads of k. Every thread must call it with the same block and quads. A thread whose left line is
// zero from `own_quads` on, as in a triangular matrix, skips those steps.
fn product(thread: u32, block: vec2u, quads: u32, own_quads: u32) -> Tiles {
    let lines = lines_of(thread, vec2u());
    var sum = Tiles();
    // Sum backwards: the last terms are the smallest, and would be lost to rounding if added last.
    for (var steps = (quads + STEP_QUADS - 1u) / STEP_QUADS; steps > 0u; steps--) {
        let first_quad = (steps - 1u) * STEP_QUADS;
        stage(thread, block, first_quad, quads);
        workgroupBarrier();

        if first_quad < own_quads {
            // Each step is summed separately, so that a long sum loses little precision.
            var part = Tiles();
            for (var remaining = STEP_QUADS; remaining > 0u; remaining--) {
                let at = (remaining - 1u) * QUAD_STRIDE + lines;
                add_term(&part, at + 3u * BLOCK_LINES);
                add_term(&part, at + 2u * BLOCK_LINES);
                add_term(&part, at + BLOCK_LINES);
                add_term(&part, at);
            }
            sum.first += part.first;
            sum.second += part.second;
        }
        workgroupBarrier();
    }
    return sum;
}
