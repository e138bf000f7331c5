//! The parts of the relief renderer that the CPU and GPU share. That renderer handles maps with an elevation model
//! (*relief*), and any map seen through a rolled camera.
//!
//! There are three stages. A view's image takes the first two, and its depths take the first and the last.
//!
//! 1. `relief_scan` walks outwards from the camera along a fan of bearings. Within one vertical plane, ground is
//!    visible exactly where it rises above all that is nearer, so one walk settles occlusion for a whole column of the
//!    *range table*, which holds an inverse range for each bearing and elevation.
//! 2. `relief_shade` looks up the corners of the image's *blocks* of 4 x 2 pixels in the table, and sharpens their
//!    depths to make up for interpolation. It takes the ground within a block to be a parallelogram on the map, and
//!    filters the map there. Blocks are wider than they are high because ground is foreshortened down the image.
//! 3. `relief_lattice` looks up the inverse depth at every second pixel corner, across and down.
//!
//! The table's frame is level, with x the way that the camera faces, y left and z up. Distances over the ground are
//! `max(|x|, |y|)`. A *bearing* runs around the unit square of that distance, from -4 through 0 ahead to 4, and an
//! *elevation* is `z / (distance + |z|)`. These need no square root or arctangent, and a plane's inverse range `1 /
//! (distance + |z|)` is bilinear in them, so planes come out exact.

mod detail;
mod fan;
mod lattice;
mod surface;

pub use self::lattice::DepthLattice;
pub(crate) use self::{
    detail::{Detail, MAX_TRUSTED_COARSENING, finest_useful_cell},
    fan::{plan_view, table_length},
    surface::Surface,
};

/// Spare values after the heights and after the CPU's range table, so that a pair can be loaded as a whole vector.
pub(crate) const OVERREAD: usize = 2;
