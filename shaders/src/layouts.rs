//! The Rust versions of the structs that the host passes to the shaders. `wgsl/shared/layouts.wgsl` declares them in
//! WGSL and documents their fields, and a test checks that the two layouts agree.
#![allow(missing_docs)]

use bytemuck::{Pod, Zeroable};

/// A struct's name and size, and each field's name and offset.
pub type Layout = (&'static str, usize, &'static [(&'static str, usize)]);

macro_rules! layouts {
    ($(struct $name:ident { $($field:ident: $kind:ty,)* })*) => {
        $(
            #[repr(C)]
            #[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
            pub struct $name { $(pub $field: $kind,)* }
        )*

        /// How Rust lays out every struct here.
        pub const ALL: &[Layout] = &[$((
            stringify!($name),
            size_of::<$name>(),
            &[$((stringify!($field), std::mem::offset_of!($name, $field))),*],
        )),*];
    };
}

layouts! {
    struct Params {
        size: [u32; 2],
        cells: [u32; 2],
        focal: [f32; 2],
        centre: [f32; 2],
        threshold: u32,
        max_features: u32,
        min_inliers: u32,
        inlier_pixels: f32,
        noise_terms: u32,
        noise_words: u32,
        image_words: u32,
        has_holes: u32,
        page_shape: PageShape,
        levels: [[u32; 4]; 20],
    }

    struct PageShape {
        shifts: [u32; 2],
        texel_size: [f32; 2],
    }

    struct HalveJob {
        shape: PageShape,
        finer: [u32; 4],
        cells: [u32; 2],
        first: [u32; 2],
        row_words: u32,
        rows: u32,
        padding: [u32; 2],
    }

    struct Row {
        first: u32,
        end: u32,
        level: u32,
        taps_log2: u32,
        cell: [i32; 2],
        start: [i32; 2],
        stride: [i32; 2],
        tap_start: [i32; 2],
        tap_stride: [i32; 2],
    }

    struct ImageEdge {
        inset: [u32; 2],
        slope: [u32; 2],
        is_right: u32,
        padding: u32,
    }

    struct RowsJob {
        edges: [ImageEdge; 4],
        origin: [[u32; 2]; 2],
        along: [i32; 2],
        across: [i32; 2],
        principal: i32,
        descent: u32,
        descent_step: u32,
        scale: u32,
        first_level: u32,
        is_top_nearest: u32,
        rows: u32,
        bands: [u32; 25],
    }

    struct BodyJob {
        faces: [[ImageEdge; 4]; 3],
        face_count: u32,
        padding: u32,
    }

    struct LandmarkJob {
        first: [u32; 2],
        cells: [u32; 2],
        level: u32,
        padding: u32,
    }

    struct ViewJob {
        noise_key: u32,
        slot: u32,
    }

    struct ReliefJob {
        first_ray: [f32; 4],
        ray_across: [f32; 4],
        ray_down: [f32; 4],
        ceiling_ahead: [f32; 4],
        ceiling_left: [f32; 4],
        ceiling_offset: [f32; 4],
        post: [i32; 2],
        in_post: [f32; 2],
        posts_ahead: [f32; 2],
        posts_left: [f32; 2],
        posts: [u32; 2],
        cell: [i32; 2],
        in_cell: [f32; 2],
        cells: [u32; 2],
        first_map_ray: [f32; 2],
        map_ray_across: [f32; 2],
        map_ray_down: [f32; 2],
        first_entry: [f32; 2],
        entries_per_unit: [f32; 2],
        entries: [u32; 2],
        lattice: [u32; 2],
        step_fractions: [f32; 2],
        step: f32,
        reach: f32,
        height: f32,
        clearance: f32,
        table_slope: f32,
        lattice_slope: f32,
        block_slope: f32,
        head_on_size: f32,
        table_start: u32,
        top_level: u32,
        detail_octaves: u32,
        detail_top_level: u32,
        detail_gain: f32,
        noise_key: u32,
        padding: [u32; 2],
    }

    struct Feature {
        descriptor: [u32; 8],
        position: [f32; 2],
        pixel: u32,
        strength: u32,
    }

    struct Pattern {
        directions: [[i32; 2]; 32],
        shifts: [u32; 4],
        points: [[[u32; 32]; 2]; 32],
        disc: [[u32; 8]; 32],
    }

    struct PairJob {
        slots: [u32; 2],
        tilt: [f32; 2],
        second_tilt: [f32; 2],
        second_right: [f32; 2],
        step: [f32; 2],
        max_pointing_error: f32,
        seed: u32,
    }

    struct Match {
        ground: [f32; 2],
        pixel: [f32; 2],
    }

    struct Motion {
        centre: [f32; 3],
        expected_error: f32,
        homography: [f32; 9],
        matches: u32,
        inliers: u32,
        solved: u32,
    }

    struct LandmarkQuery {
        sides: [[f32; 3]; 5],
        first: u32,
        count: u32,
    }

    struct GpJob {
        inputs: u32,
        terms: u32,
        constant: f32,
        noise: f32,
        train: u32,
        train_quads: u32,
        site_quads: u32,
        target_quads: u32,
        targets: u32,
        length: u32,
        length_quads: u32,
        target_groups: u32,
        lists_sites: u32,
    }

    struct ErgodicJob {
        dimensions: u32,
        length: u32,
        slabs: u32,
        rows: u32,
        quads: u32,
        point_weight: f32,
    }

    struct SightJob {
        states: u32,
        first_point: u32,
        points: u32,
        first_quad: u32,
        objective_quads: u32,
    }

    struct SightPair {
        square: f32,
        point: u32,
        objective: u32,
    }
}
