// Computes the mask of a view's pixels where a corner may be detected, by eroding `known`, the mask of pixels that show
// mapped ground. A bit stays set if every pixel within MARGIN of it is known and inside the image. Each thread writes
// 32 bits.

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> known: array<u32>;
@group(0) @binding(2) var<storage, read_write> clear: array<u32>;

@compute @workgroup_size(4, 16)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let words = params.cells.x;
    if id.x >= words || id.y >= params.size.y {
        return;
    }

    let here = (id.z * params.size.y + id.y) * words + id.x;
    var word = 0u;
    if id.y >= MARGIN && id.y + MARGIN < params.size.y && known[here] != 0u {
        let has_left = id.x > 0u;
        let has_right = id.x + 1u < words;

        var columns = select(vec3u(0u), vec3u(0xffffffffu), vec3<bool>(has_left, true, has_right));
        for (var down = 0u; down <= 2u * MARGIN; down++) {
            let at = here + down * words - MARGIN * words;
            columns &= vec3u(known[at - u32(has_left)], known[at], known[at + u32(has_right)]);
        }
        word = columns.y;
        for (var shift = 1u; shift <= MARGIN; shift++) {
            word &= (columns.y << shift) | (columns.x >> (32u - shift));
            word &= (columns.y >> shift) | (columns.z << (32u - shift));
        }
    }
    clear[here] = word;
}
