//! Lists the kinds of world that the simulated rover can be placed in: the ground that it drives on and images, and the
//! source of its spectrometer's readings.

use std::sync::Arc;

use viewcast_core::Cube;

use crate::{Terrain, materials::Materials, stony::Scene};

/// The simulated rover's surroundings. The ground and the spectra are chosen separately.
#[derive(Clone, Debug)]
pub(super) struct World {
    pub ground: Ground,
    pub spectra: Option<Spectra>,
}

/// The shape and the look of the ground.
#[derive(Clone, Debug)]
pub(super) enum Ground {
    /// A level plane with no obstacles, which the cameras cannot image.
    Plane,
    /// A yard or a user's map, whose large rocks and steps stop the rover.
    Terrain(Arc<Terrain>),
    /// A scene of stones (the garden or the hills). No stone stops the rover.
    Stony {
        scene: Arc<Scene>,
        /// The standard deviation of the body's pitch and roll on flat land, in radians.
        tilt_sigma: f64,
    },
}

/// Where the ground's reflectance spectra come from.
#[derive(Clone, Debug)]
pub(super) enum Spectra {
    /// A spectrum for each cell of a map. The spectrometer reads the cell at its spot ahead of the body.
    Cube(Arc<Cube>),
    /// The spectra of stony ground's stones and clay. The spectrometer mixes them over its cone, which the mast aims.
    Materials(Materials),
}
