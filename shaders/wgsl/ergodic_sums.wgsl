// Sums each cosine basis function over a trajectory's points, as the first stage of the ergodic metric. A mode is one
// basis function, the three axes of modes are called slabs, rows and columns, and a quad is four modes. A workgroup
// takes 32 x 32 modes of one slab, and a thread takes 4 x 4.
// include ergodic_cosines

@group(0) @binding(0) var<uniform> job: ErgodicJob;
@group(0) @binding(1) var<storage> points: array<f32>;
@group(0) @binding(2) var<storage, read_write> sums: array<vec4f>;

const BLOCK: u32 = 32u;

// Eight quads of cosines at each point of a block.
var<workgroup> row_cosines: array<vec4f, 256>;
var<workgroup> column_cosines: array<vec4f, 256>;

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let across = (job.quads + 7u) / 8u;
    let down = (job.rows + 31u) / 32u;
    let slab = group.x / (across * down);
    let first_quad = 8u * vec2u(group.x % across, group.x / across % down);
    let local = vec2u(thread % 8u, thread / 8u);

    var tile = mat4x4f();
    for (var first = 0u; first < job.length; first += BLOCK) {
        let count = min(BLOCK, job.length - first);
        for (var entry = thread; entry < 8u * count; entry += 64u) {
            let at = 0.5 * position(group.y * job.length + first + entry / 8u);
            row_cosines[entry] = cosine(at.y * modes(first_quad.y + local.x)) * cosine(vec4f(at.x * f32(slab)));
            column_cosines[entry] = cosine(at.z * modes(first_quad.x + local.x));
        }
        workgroupBarrier();

        // Each block is summed separately, so that a long trajectory loses little precision.
        var part = mat4x4f();
        for (var point = 0u; point < count; point++) {
            let rows = row_cosines[8u * point + local.y];
            let columns = column_cosines[8u * point + local.x];
            part += mat4x4f(rows.x * columns, rows.y * columns, rows.z * columns, rows.w * columns);
        }
        tile += part;
        workgroupBarrier();
    }

    let quad = first_quad + local;
    if quad.x < job.quads && 4u * quad.y < job.rows {
        let at = ((group.y * job.slabs + slab) * job.rows + 4u * quad.y) * job.quads + quad.x;
        for (var line = 0u; line < 4u; line++) {
            sums[at + line * job.quads] = tile[line];
        }
    }
}
