//! Maps, missions and helpers that the tests of the scout share.

use std::f64::consts::TAU;

use rand::{RngExt, rngs::Xoshiro256PlusPlus};
use viewcast_core::{GreyImage, Grid, Path, Raster};
use viewcast_planners::scout::{Localisability, Mission, Plan, Planner, ScoutSettings};

pub type Random = Xoshiro256PlusPlus;

pub fn normal(random: &mut Random) -> f64 {
    (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt() * (TAU * random.random::<f64>()).cos()
}

/// A map of 100 m each way from `origin`, in waves of good and bad ground that a phase shifts.
pub fn waves(cells: usize, origin: [f64; 2], phase: f64) -> Localisability {
    let grid = Grid::new([cells; 2], origin, [100.0; 2]).unwrap();
    let wave = |[x, y]: [f64; 2], length: f64| {
        ((x - origin[0]) / length + phase).sin() * ((y - origin[1]) / length - phase).cos()
    };
    let mean = |at| 1e-4 * (0.9 * wave(at, 11.0)).exp();
    let variance = Raster::from_fn(grid, |at| (mean(at) * (0.22 + 0.1 * wave(at, 7.0))).powi(2));
    Localisability::new(Raster::from_fn(grid, mean), variance).unwrap()
}

pub fn uniform_map(cells: usize) -> Localisability {
    let grid = Grid::new([cells; 2], [0.0; 2], [100.0; 2]).unwrap();
    Localisability::new(Raster::from_fn(grid, |_| 1e-4), Raster::from_fn(grid, |_| 9e-10)).unwrap()
}

pub fn with_hazards(map: Localisability, mut is_hazard: impl FnMut([f64; 2]) -> bool) -> Localisability {
    let grid = *map.grid();
    let [columns, rows] = map.grid().size();
    let mask = (0..grid.cells()).map(|cell| u8::from(is_hazard(grid.centre(cell)))).collect();
    map.with_hazards(GreyImage::new(columns, rows, mask).unwrap()).unwrap()
}

/// The defaults, with a smaller graph.
pub fn settings() -> ScoutSettings {
    let mut settings = ScoutSettings::default();
    settings.nodes = 2500;
    settings
}

pub fn across() -> Mission {
    Mission::new([10.0, 15.0], [88.0, 80.0])
}

pub fn plan(map: &Localisability, mission: &Mission, settings: &ScoutSettings) -> Plan {
    Planner::new(map, mission, settings).unwrap().plan(&mut ()).unwrap()
}

/// The middles of steps of about `step` metres, each with its heading and length.
pub fn steps(path: &Path, step: f64) -> Vec<([f64; 2], f64, f64)> {
    let legs = path.waypoints().array_windows().flat_map(|[from, to]| {
        let east = to.x - from.x;
        let north = to.y - from.y;
        let count = (east.hypot(north) / step).ceil();
        let fractions = (0..count as usize).map(move |index| (index as f64 + 0.5) / count);
        fractions.map(move |fraction| {
            ([from.x + fraction * east, from.y + fraction * north], north.atan2(east), east.hypot(north) / count)
        })
    });
    legs.collect()
}

pub fn at(raster: &Raster, position: [f64; 2]) -> f64 {
    raster.values()[raster.grid().cell_at(position)]
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, fraction: f64) {
    assert!((found - expected).abs() <= fraction * expected.abs(), "{found} is not within {fraction} of {expected}");
}
