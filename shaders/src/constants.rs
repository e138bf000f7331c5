//! Constants that the shaders and their CPU versions must agree on. The build script prepends them to every shader.

macro_rules! shared {
    ($($(#[$doc:meta])* $name:ident: $kind:ident = $value:expr;)*) => {
        $($(#[$doc])* pub const $name: $kind = $value;)*

        /// The same constants in WGSL.
        pub fn as_wgsl() -> String {
            [$(format!("const {}: {} = {:?};\n", stringify!($name), stringify!($kind), $name)),*].concat()
        }
    };
}

shared! {
    /// The minimum distance, in pixels, from a corner to the image's border or to unmapped ground.
    MARGIN: u32 = 16;
    /// The side, in pixels, of the image cells over which features are spread.
    CELL: u32 = 32;
    /// The maximum number of corners that one cell can contribute. The selection's histogram must fit in 16 KiB.
    CELL_DEPTH: u32 = 14;
    /// The maximum number of cells of its mip level between neighbouring pixels. Beyond it, the next level is used.
    MAX_PIXEL_SPACING: f32 = 2.1;
    /// The maximum number of cells between taps along a pixel.
    MAX_TAP_SPACING: f32 = 2.1;
    /// The number of bilinear samples (taps) per pixel doubles when each would cover more than this many map cells.
    CELLS_PER_TAP: f32 = 1.25;
    /// The columns and rows by which one page of the map's texture overlaps the next: enough for the taps of 16 pixels.
    PAGE_OVERLAP: u32 = 48;
    /// Half a cell, from a position on a mip level to its entry, and half a 7-bit weight, which turns the truncation to
    /// such weights into rounding. It has 16 bits of fraction.
    ROW_TO_ENTRIES: u32 = (1 << 15) + (1 << 8);
    /// A third, with 32 bits of fraction.
    ONE_THIRD: i32 = 0x5555_5555;
    /// The cells, one below another, in which a workgroup detects corners.
    TILE_CELLS: u32 = 3;
    /// The rows of a mask that a workgroup of `clearance` writes.
    CLEARANCE_ROWS: u32 = 96;
    /// The side, in map cells, of the squares in which the map's own corners are found and cached.
    LANDMARK_TILE_SIDE: u32 = 256;
    /// Subtracting this from the top 19 bits of a positive f32 gives the bits of the same number as an f16.
    F16_EXPONENT_OFFSET: u32 = (127 - 15) << 10;
    /// The number of places, four samples apart, at which an image row may start in the table of noise.
    NOISE_STARTS: u32 = 4096;
    /// Fractional bits in a position on the map, for ground with heights.
    FRACTION_BITS: u32 = 10;
    /// Pixels across one of the blocks in which ground with heights is drawn. A block is two pixels high.
    BLOCK_WIDTH: u32 = 4;
    /// On ground with heights, a pixel takes four taps if it is longer than this many cells of its mip level.
    FOUR_TAP_LENGTH: f32 = 3.0;
    /// The occlusion scan takes this many equal steps before it chooses their length again.
    SCAN_RUN: u32 = 8;
    /// Bearings in a workgroup of `relief_scan`.
    SCAN_BEARINGS: u32 = 32;
    /// Rows of blocks in a workgroup of `relief_shade`, which is as wide as one word of a mask.
    SHADE_BLOCK_ROWS: u32 = 16;
    /// The height that stands for a hole in an elevation model.
    HOLE_HEIGHT: f32 = -1e30;
    /// Neighbouring inverse depths that differ by more than this fraction, beyond level ground's own change, lie on
    /// either side of an occluding edge.
    MAX_DEPTH_CHANGE: f32 = 0.08;
    /// The same for neighbouring inverse ranges in the scan's table, which lie closer together.
    MAX_RANGE_CHANGE: f32 = 0.04;
    /// Interpolating in the table and then within a block flattens the ground's bumps. To restore them, a block's
    /// corner loses this fraction of its inverse depth's second difference across the image.
    SHARPENING_ACROSS: f32 = 0.16;
    /// The same down the image, where corners lie closer together.
    SHARPENING_DOWN: f32 = 0.125;
    /// A second difference above this fraction of the inverse depth is an edge, which is not sharpened.
    MAX_BEND: f32 = 0.04;
    /// The period, in cells, of the noise that replaces a coarse map's missing detail.
    DETAIL_SIDE: u32 = 512;
    /// Cells by which the stored noise continues past its period on every side, so that no tap has to wrap around.
    DETAIL_BORDER: u32 = 128;
    /// The radius of the disc whose centroid orients a feature.
    DISC_RADIUS: i32 = 15;
    /// Orientations to which the descriptor's pattern is rotated.
    ORIENTATIONS: u32 = 32;
    /// Points in the descriptor's pattern.
    PATTERN_POINTS: u32 = 64;
    /// The maximum number of features that a view can keep.
    MAX_FEATURES: u32 = 2048;
    /// The maximum Hamming distance between two matching descriptors, of their 256 bits.
    MAX_DISTANCE: u32 = 80;
    /// The maximum error of wheel odometry, as a fraction of the step.
    MAX_SLIP: f32 = 0.5;
    /// Homographies tried between two checks for stopping.
    ROUND_SIZE: u32 = 64;
    /// The maximum number of rounds of RANSAC.
    MAX_ROUNDS: u32 = 16;
    /// RANSAC stops once it expects this many samples free of outliers; it then misses with a chance of e^-7.
    CLEAN_SAMPLES: f32 = 7.0;
    /// The minimum product of a triangle's doubled areas in the two views, in normalised coordinates.
    MIN_AREA_PRODUCT: f32 = 1e-8;
    /// The number of Gauss-Newton steps on the homography's inliers. The same number follows on the refined pose's
    /// inliers.
    POSE_STEPS: u32 = 4;
    /// Inliers beyond this squared Mahalanobis distance do not count towards the spread.
    SPREAD_TRIM: f32 = 6.5;
    /// Inliers whose narrower standard deviation is below this many radians lie on a line.
    MIN_NARROW_SPREAD: f32 = 0.008;
    /// Inliers whose wider standard deviation is below this many radians lie in one small patch.
    MIN_WIDE_SPREAD: f32 = 0.05;
    /// The maximum number of points in a path whose covariance a workgroup factors.
    GP_MAX_LENGTH: u32 = 256;
    /// The constant term of a least-squares polynomial in t² for cos(2 pi t), where |t| is at most a half. The
    /// polynomial is accurate to 1e-6 in f32.
    COS_TERM_0: f32 = 1.0;
    /// The coefficient of t^2.
    COS_TERM_1: f32 = -19.739_206;
    /// The coefficient of t^4.
    COS_TERM_2: f32 = 64.939_156;
    /// The coefficient of t^6.
    COS_TERM_3: f32 = -85.450_676;
    /// The coefficient of t^8.
    COS_TERM_4: f32 = 60.171_2;
    /// The coefficient of t^10.
    COS_TERM_5: f32 = -25.979_012;
    /// The coefficient of t^12.
    COS_TERM_6: f32 = 6.542_689_3;
    /// 2^32 over the golden ratio, which spreads the inputs of the hash.
    HASH_INCREMENT: u32 = 0x9e37_79b9;
}
