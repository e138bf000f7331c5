//! Numbers that the shaders and their CPU twins must agree on. The build writes them ahead of every shader.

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
    /// Pixels that a corner keeps from the border and from unknown ground.
    MARGIN: u32 = 16;
    /// The side of a selection cell, in pixels.
    CELL: u32 = 32;
    /// The most corners that one cell can contribute. The selection's histogram must fit in 16 KiB.
    CELL_DEPTH: u32 = 14;
    /// The most cells of its mip level between neighbouring pixels. Beyond it, the next level is used.
    MAX_PIXEL_SPACING: f32 = 2.1;
    /// The most cells between taps along a pixel.
    MAX_TAP_SPACING: f32 = 2.1;
    /// Cells of a pixel's length that call for another doubling of taps.
    CELLS_PER_TAP: f32 = 1.25;
    /// Bits of fraction in a place on the map, for ground with heights.
    PLACE_BITS: u32 = 10;
    /// The height that stands for a hole in an elevation model.
    HOLE: f32 = -1e30;
    /// Neighbouring inverse depths that differ by more than this share, beyond level ground's own change, lie on either
    /// side of an occluding edge.
    MAX_DEPTH_CHANGE: f32 = 0.08;
    /// Cells after which the noise that stands in for a coarse map's detail repeats.
    DETAIL_SIDE: u32 = 512;
    /// The radius of the disc whose centroid orients a feature.
    DISC_RADIUS: i32 = 15;
    /// Orientations that the descriptor's pattern is turned to.
    ORIENTATIONS: u32 = 32;
    /// Points in the descriptor's pattern.
    PATTERN_POINTS: u32 = 64;
    /// The most features that a view can keep.
    MAX_FEATURES: u32 = 2048;
    /// Of 256 bits, the most that two matching descriptors differ in.
    MAX_DISTANCE: u32 = 80;
    /// The share of a step by which the wheels may be wrong about it.
    MAX_SLIP: f32 = 0.5;
    /// Homographies tried between two checks for stopping.
    ROUND_SIZE: u32 = 64;
    /// The most rounds of RANSAC.
    MAX_ROUNDS: u32 = 16;
    /// RANSAC stops once it expects this many samples free of outliers; it then misses with a chance of e^-7.
    CLEAN_SAMPLES: f32 = 7.0;
    /// The least product of a triangle's doubled areas in the two views, in normalised coordinates.
    MIN_AREA_PRODUCT: f32 = 1e-8;
    /// Gauss-Newton steps on the homography's inliers. As many follow on the pose's own.
    POSE_STEPS: u32 = 4;
    /// Inliers beyond this squared Mahalanobis distance do not count towards the spread.
    SPREAD_TRIM: f32 = 6.5;
    /// Inliers whose narrower standard deviation is below this many radians lie on a line.
    MIN_NARROW_SPREAD: f32 = 0.008;
    /// Inliers whose wider standard deviation is below this many radians lie in one small patch.
    MIN_WIDE_SPREAD: f32 = 0.05;
    /// The most points in a path whose covariance a workgroup factors.
    GP_MAX_LENGTH: u32 = 256;
    /// cos(2 pi t) for t within a half of zero, in powers of t², by least squares. It is right to 1e-6 in f32.
    WAVE_0: f32 = 1.0;
    /// The next power.
    WAVE_1: f32 = -19.739_206;
    /// The next power.
    WAVE_2: f32 = 64.939_156;
    /// The next power.
    WAVE_3: f32 = -85.450_676;
    /// The next power.
    WAVE_4: f32 = 60.171_2;
    /// The next power.
    WAVE_5: f32 = -25.979_012;
    /// The next power.
    WAVE_6: f32 = 6.542_689_3;
    /// 2^32 over the golden ratio: spaces the inputs of the hash.
    GOLDEN: u32 = 0x9e37_79b9;
}
