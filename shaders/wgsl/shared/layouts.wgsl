// The structs that the host and the shaders share. `src/layouts.rs` declares the same ones in Rust.

// The parameters that are the same for every view of one map and camera.
struct Params {
    size: vec2u,
    // The number of 32 x 32 pixel cells across and down the image. A row of a bit mask has cells.x words.
    cells: vec2u,
    focal: vec2f,
    centre: vec2f,
    threshold: u32,
    max_features: u32,
    min_inliers: u32,
    inlier_pixels: f32,
    // The terms of the noise table that are added, which is 0 for a view with no noise, and the words in each.
    noise_terms: u32,
    noise_words: u32,
    // Words in a row of an image, at four pixels a word. It is a multiple of four.
    image_words: u32,
    has_holes: u32,
    page_shape: PageShape,
    // For each mip level: its first page, and its pages across and down.
    levels: array<vec4u, 20>,
}

// The shape of the pages of a map's texture.
struct PageShape {
    // Pages start 2^x entries apart across a level, and 2^y down it.
    shifts: vec2u,
    // One over a page's width and height in texels.
    texel_size: vec2f,
}

// A band of one mip level's entries, for `halve` to compute.
struct HalveJob {
    shape: PageShape,
    // The pages of the level below, as in `Params.levels`.
    finer: vec4u,
    // The columns and rows of this level's cells.
    cells: vec2u,
    // The band's first entry, and its size at two entries a word.
    first: vec2u,
    row_words: u32,
    rows: u32,
    padding: vec2u,
}

// An image row of a camera with no roll is a straight, evenly spaced line on the ground. Tap t of pixel u lies at
// cell + (start + t * tap_start + u * (stride + t * tap_stride)) / 65536 on the mip level. The sum wraps, and is
// right for the pixels first..end, which are those on the map. Strides are even.
struct Row {
    first: u32,
    end: u32,
    level: u32,
    taps_log2: u32,
    cell: vec2i,
    start: vec2i,
    stride: vec2i,
    tap_start: vec2i,
    tap_stride: vec2i,
}

// A straight edge in an image. On a line, it cuts off (inset + slope * line) / 2^32 pixels, rounded up, from the left
// or from the right. Both numbers are wide integers, as in `wide.wgsl`.
struct ImageEdge {
    inset: vec2u,
    slope: vec2u,
    is_right: u32,
    padding: u32,
}

// One view of flat ground. `engine/src/views/rows/mod.rs` defines its lines and descents, and the projection.
struct RowsJob {
    // The map's edges in the image.
    edges: array<ImageEdge, 4>,
    // Where the principal column of line 0 sees the map, in cells from its corner. Each is a wide integer with 16 bits
    // of fraction.
    origin: array<vec2u, 2>,
    // Cells per line and per pixel at a depth of 1, with 29 bits of fraction.
    along: vec2i,
    across: vec2i,
    // The principal point's column, with 14 bits of fraction.
    principal: i32,
    // The descent of line 0, and by how much it falls with each line.
    descent: u32,
    descent_step: u32,
    // A line's depth on a mip level is scale / (its descent << (level - first_level)), which is at most 1.
    scale: u32,
    first_level: u32,
    is_top_nearest: u32,
    // The number of rows, from the nearest, that may see the map.
    rows: u32,
    // Each run of rows with one filter, as its end << 16 | level << 8 | taps_log2, and then zeros.
    bands: array<u32, 25>,
}

// The faces of the rover's chassis that are turned towards a view's camera. Their lines are the image's rows.
struct BodyJob {
    faces: array<array<ImageEdge, 4>, 3>,
    face_count: u32,
    padding: u32,
}

// A square of the map in which to find corners: its first cell, and the size and number of its mip level.
struct LandmarkJob {
    first: vec2u,
    cells: vec2u,
    level: u32,
    padding: u32,
}

struct ViewJob {
    noise_key: u32,
    // Where in the feature store the view's features go.
    slot: u32,
}

// One view of ground with heights. `engine/src/views/relief/` defines the range table, its frame and its coordinates.
struct ReliefJob {
    // The ray through the image's top left corner, and its change for a pixel across and for one down.
    first_ray: vec4f,
    ray_across: vec4f,
    ray_down: vec4f,
    // Each component is for one side of the image. No ray in the level direction (ahead, left) has a slope above
    // ahead * ceiling_ahead + left * ceiling_left + ceiling_offset.
    ceiling_ahead: vec4f,
    ceiling_left: vec4f,
    ceiling_offset: vec4f,
    // The elevation model's cell under the camera, the position within that cell, the cells per metre ahead and per
    // metre to the left, and the model's columns and rows.
    post: vec2i,
    in_post: vec2f,
    posts_ahead: vec2f,
    posts_left: vec2f,
    posts: vec2u,
    // The map's cell under the camera, the position within that cell, and the map's columns and rows.
    cell: vec2i,
    in_cell: vec2f,
    cells: vec2u,
    // The first three rays again, in cells of the map.
    first_map_ray: vec2f,
    map_ray_across: vec2f,
    map_ray_down: vec2f,
    // Entry i of the table is at the bearing, or the elevation, (first_entry + i) / entries_per_unit.
    first_entry: vec2f,
    entries_per_unit: vec2f,
    entries: vec2u,
    // Columns and rows of the depth lattice.
    lattice: vec2u,
    // The scan steps `step` metres, but no less and no more than these fractions of its range.
    step_fractions: vec2f,
    step: f32,
    // The distance to the elevation model's farthest corner.
    reach: f32,
    // The camera's height in metres above the elevation model's datum, and above the ground.
    height: f32,
    clearance: f32,
    // By how much level ground's inverse range can differ between neighbours in the table, and its inverse depth
    // between neighbours in the lattice and between a block's corners.
    table_slope: f32,
    lattice_slope: f32,
    block_slope: f32,
    // The width in cells of a pixel that sees the ground head-on from one metre.
    head_on_size: f32,
    table_start: u32,
    top_level: u32,
    // The octaves of synthetic detail below the map's resolution, the top level of its pyramid, and the gain on its
    // grey level times the map's local contrast.
    detail_octaves: u32,
    detail_top_level: u32,
    detail_gain: f32,
    noise_key: u32,
    padding: vec2u,
}

struct Feature {
    descriptor: array<vec4u, 2>,
    // To a sixteenth of a pixel.
    position: vec2f,
    // x | y << 16
    pixel: u32,
    strength: u32,
}

struct Pattern {
    // Each orientation's unit vector, times 1024.
    directions: array<vec2i, 32>,
    // Bit 64 k + i of a descriptor says that point i is darker than point (i + shifts[k]) % 64.
    shifts: array<u32, 4>,
    // For each orientation, each point's offset as (x + MARGIN) | (y + MARGIN) << 16.
    points: array<u32, 2048>,
    // 32 x 32 bytes from DISC_RADIUS above and to the left of a feature, which are 255 within the disc and 0 outside.
    disc: array<array<u32, 8>, 32>,
}

// The prior knowledge that odometry has of a pair. The second view's pose comes from the encoders and wheels. It only
// rules out implausible matches, and the estimate does not start from it.
struct PairJob {
    slots: vec2u,
    // Sine and cosine of each view's tilt.
    tilt: vec2f,
    second_tilt: vec2f,
    // The second camera's x axis and its centre, in the odometry frame.
    second_right: vec2f,
    step: vec2f,
    // The sine of the maximum pointing error.
    max_pointing_error: f32,
    seed: u32,
}

// The odometry frame is at the first camera, level, with x right, y back and z down. Its unit is the camera's
// height, so the ground is z = 1.
struct Match {
    // Where the first view's feature lies on the ground, in the odometry frame.
    ground: vec2f,
    // Where the second view sees it, from the principal point.
    pixel: vec2f,
}

// The result of visual odometry on two views. Matching, RANSAC and the pose stage each fill in their part.
struct Motion {
    // The second camera's centre in the odometry frame, and the root of its covariance's trace.
    centre: vec3f,
    expected_error: f32,
    // From a match's ground to its pixel, row by row.
    homography: array<f32, 9>,
    matches: u32,
    inliers: u32,
    solved: u32,
}

// Counts the points first..first + count for which a x + b y + c >= 0 on all five sides.
struct LandmarkQuery {
    sides: array<f32, 15>,
    first: u32,
    count: u32,
}

// A batch of Gaussian-process work. Variances are fractions of the prior's, and a quad is four values in a vec4.
struct GpJob {
    inputs: u32,
    terms: u32,
    constant: f32,
    noise: f32,
    // The list of points holds this many training points, then the sites, and then the targets.
    train: u32,
    train_quads: u32,
    // The sites and the targets are each padded to whole quads.
    site_quads: u32,
    target_quads: u32,
    // The targets without their padding.
    targets: u32,
    // Sites in a path, and the quads that hold them.
    length: u32,
    length_quads: u32,
    // Workgroups of `gp_explain` for each path.
    target_groups: u32,
    // 1 if a buffer lists each path's sites, and 0 if the paths take the sites in order.
    lists_sites: u32,
}

// A batch of trajectories in the unit cube. Modes always have three axes, and those that are missing come first.
struct ErgodicJob {
    dimensions: u32,
    // Points in a trajectory.
    length: u32,
    // Modes on the first axis, modes on the second (a multiple of four), and quads on the last (likewise).
    slabs: u32,
    rows: u32,
    quads: u32,
    // One over the number of points, including the remembered ones.
    point_weight: f32,
}

// One dispatch of `sight`: a block of sensor sample points and a block of inspection targets (objectives). The targets
// are counted in quads of four. The buffers hold only these blocks, which start at `first_point` and `first_quad`.
struct SightJob {
    states: u32,
    first_point: u32,
    points: u32,
    first_quad: u32,
    objective_quads: u32,
}

// The closest sample point and target so far, and their squared distance.
struct SightPair {
    square: f32,
    point: u32,
    objective: u32,
}
