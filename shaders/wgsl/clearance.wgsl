// Computes the mask of a view's pixels where a corner may be detected, by eroding `known`, the mask of pixels that show
// mapped ground. A bit stays set if every pixel within MARGIN of it is known and inside the image. Each thread erodes
// one word of 32 pixels along its row, and the workgroup then combines rows.

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> known: array<u32>;
@group(0) @binding(2) var<storage, read_write> clear: array<u32>;

// The steps below cover 33 pixels each way.
const_assert MARGIN == 16u;
const WORDS = 2u;
const ROWS = CLEARANCE_ROWS + 2u * MARGIN;

var<workgroup> single_rows: array<u32, WORDS * ROWS>;
// Each row combined with the five below it.
var<workgroup> six_rows: array<u32, WORDS * ROWS>;

// The bits below the lowest clear one.
fn trailing_ones(bits: u32) -> u32 {
    return bits & ~(bits + 1u);
}

// A word of `known`, eroded along its row.
fn eroded_across(index: u32, word: u32) -> u32 {
    let has_left = word > 0u;
    let has_right = word + 1u < params.cells.x;
    let left = select(0u, known[index - u32(has_left)], has_left);
    let here = known[index];
    let right = select(0u, known[index + u32(has_right)], has_right);

    // Pixel i needs the bits of `before` from i up, and those of `after` from i down.
    let before = (left >> 16u) | (here << 16u);
    let after = (here >> 16u) | (right << 16u);
    return reverseBits(trailing_ones(reverseBits(before))) & trailing_ones(after);
}

@compute @workgroup_size(WORDS * ROWS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let word = group.x * WORDS + thread % WORDS;
    let row = thread / WORDS;
    // A thread writes row `y`, and reads the first row that it depends on. Above the image, that wraps around.
    let y = group.y * CLEARANCE_ROWS + row;
    let index = (group.z * params.size.y + y) * params.cells.x + word;

    var bits = 0u;
    if word < params.cells.x && y - MARGIN < params.size.y {
        bits = eroded_across(index - MARGIN * params.cells.x, word);
    }
    single_rows[thread] = bits;
    workgroupBarrier();

    if row + 5u < ROWS {
        for (var down = 1u; down <= 5u; down++) {
            bits &= single_rows[thread + down * WORDS];
        }
        six_rows[thread] = bits;
    }
    workgroupBarrier();

    if row < CLEARANCE_ROWS && word < params.cells.x && y < params.size.y {
        for (var down = 6u; down <= 24u; down += 6u) {
            bits &= six_rows[thread + down * WORDS];
        }
        clear[index] = bits & six_rows[thread + 27u * WORDS];
    }
}
