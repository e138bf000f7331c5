// Sums each cosine basis function over a trajectory's points, as the first stage of the ergodic metric. A mode is one
// basis function, the three axes of modes are called slabs, rows and columns, and a quad is four modes.
//
// A workgroup takes a patch of up to 32 x 32 modes of one slab, and a thread takes 4 x 4 of them. The threads form
// teams that each cover the patch and share out the points, so a small patch leaves none idle.
// include quads
// include ergodic_cosines

@group(0) @binding(0) var<uniform> job: ErgodicJob;
@group(0) @binding(1) var<storage> points: array<f32>;
@group(0) @binding(2) var<storage, read_write> sums: array<vec4f>;

const THREADS: u32 = 128u;
// The most quads along a side of a patch.
const SIDE: u32 = 8u;
// Points between two barriers. Four threads tabulate each.
const BLOCK: u32 = THREADS / 4u;
const ROWS_START: u32 = BLOCK * SIDE;

// The columns' cosines at each point of a block, and then the rows'. In the end it holds every thread's sums.
var<workgroup> table: array<vec4f, 4u * THREADS>;

// The modes of a workgroup. Vectors count quads of columns, and quads of rows.
struct Patch {
    slab: u32,
    first: vec2u,
    // Each side is 2^shift quads.
    shifts: vec2u,
}

fn patch_of(index: u32) -> Patch {
    let quads = vec2u(job.quads, job.rows / 4u);
    let patches = (quads + SIDE - 1u) / SIDE;
    let first = SIDE * vec2u(index % patches.x, index / patches.x % patches.y);
    let shifts = vec2u(quads > vec2u(1u)) + vec2u(quads > vec2u(2u)) + vec2u(quads > vec2u(4u));
    return Patch(index / (patches.x * patches.y), first, shifts);
}

fn tabulate(thread: u32, own: Patch, point: u32) {
    let at = 0.5 * position(point);
    let entry = thread / 4u * SIDE;
    for (var quad = thread % 4u; quad < (1u << own.shifts.x); quad += 4u) {
        table[entry + quad] = cosine(at.z * modes(own.first.x + quad));
    }

    let slab_cosine = cosine(vec4f(at.x * f32(own.slab))).x;
    for (var quad = thread % 4u; quad < (1u << own.shifts.y); quad += 4u) {
        table[ROWS_START + entry + quad] = cosine(at.y * modes(own.first.y + quad)) * slab_cosine;
    }
}

// Adds up the teams' tiles, and stores the patch. Every thread must call it.
fn store(thread: u32, trajectory: u32, own: Patch, tile: mat4x4f) {
    table[thread] = tile[0];
    table[thread + THREADS] = tile[1];
    table[thread + 2u * THREADS] = tile[2];
    table[thread + 3u * THREADS] = tile[3];
    workgroupBarrier();

    let team_size = 1u << (own.shifts.x + own.shifts.y);
    for (var entry = thread; entry < 4u * team_size; entry += THREADS) {
        let across = entry & ((1u << own.shifts.x) - 1u);
        let down = entry >> own.shifts.x;
        var sum = vec4f();
        for (var member = ((down / 4u) << own.shifts.x) + across; member < THREADS; member += team_size) {
            sum += table[down % 4u * THREADS + member];
        }

        let quad = own.first.x + across;
        let row = 4u * own.first.y + down;
        if quad < job.quads && row < job.rows {
            sums[((trajectory * job.slabs + own.slab) * job.rows + row) * job.quads + quad] = sum;
        }
    }
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let own = patch_of(group.x);
    let local = vec2u(thread, thread >> own.shifts.x) & ((vec2u(1u) << own.shifts) - 1u);
    let team = thread >> (own.shifts.x + own.shifts.y);
    let teams = THREADS >> (own.shifts.x + own.shifts.y);

    var tile = mat4x4f();
    for (var first = 0u; first < job.length; first += BLOCK) {
        let count = min(BLOCK, job.length - first);
        if thread / 4u < count {
            tabulate(thread, own, group.y * job.length + first + thread / 4u);
        }
        workgroupBarrier();

        // Each block is summed separately, so that a long trajectory loses little precision.
        var part = mat4x4f();
        for (var entry = SIDE * team; entry < SIDE * count; entry += SIDE * teams) {
            part += outer(table[entry + local.x], table[ROWS_START + entry + local.y]);
        }
        tile += part;
        workgroupBarrier();
    }
    store(thread, group.y, own, tile);
}
