//! Where the rover and the copter start and end.

use viewcast_core::{Grid, InvalidInput, limits};

use super::{ScoutSettings, free_space::FreeSpace};
use crate::{
    PlanError,
    geometry::{bearing, distance},
    route::Obstacle,
};

/// Where a default take-off or landing is tried: degrees to the left of the way outwards, at so many margins.
const SIDES: [f64; 8] = [90.0, -90.0, 45.0, -45.0, 0.0, 135.0, -135.0, 180.0];
const RANGES: [f64; 8] = [2.0, 3.0, 4.0, 1.5, 2.5, 3.5, 5.0, 6.0];
/// Margins that it keeps from the rover's likely way.
const ROOM: f64 = 1.3;

/// The ends of the route and of the flight, in metres.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mission {
    /// Where the rover waits during the flight, and then sets off.
    pub start: [f64; 2],
    /// Where it should end.
    pub goal: [f64; 2],
    /// East, north and up. By default it is on safe ground beside the start, a few margins away and at the least height.
    pub take_off: Option<[f64; 3]>,
    /// The same, and by default beside the goal.
    pub landing: Option<[f64; 3]>,
}

impl Mission {
    /// With the default take-off and landing.
    pub fn new(start: [f64; 2], goal: [f64; 2]) -> Self {
        Self { start, goal, take_off: None, landing: None }
    }

    /// Names the first place that cannot be used on a map with this grid.
    pub fn validate(&self, grid: &Grid) -> Result<(), InvalidInput> {
        check_on(grid, "start", self.start)?;
        check_on(grid, "goal", self.goal)?;
        if distance(self.start, self.goal) < 1e-3 {
            return Err(InvalidInput::new("goal", "must be a millimetre or more from the start"));
        }
        for (name, place) in [("take_off", self.take_off), ("landing", self.landing)] {
            let [x, y, z] = place.unwrap_or_default();
            InvalidInput::check(name, x, -limits::COORDINATE..=limits::COORDINATE)?;
            InvalidInput::check(name, y, -limits::COORDINATE..=limits::COORDINATE)?;
            InvalidInput::check(name, z, 0.0..=1e4)
                .map_err(|fault| InvalidInput::new(name, format!("has a height, which {}", fault.problem())))?;
        }
        Ok(())
    }

    /// The take-off and the landing. A default one keeps off `way`, a route of the rover's, and a copter that flies
    /// needs safe ground for it.
    pub(super) fn flight_ends(
        &self,
        space: &FreeSpace,
        way: &[[f64; 2]],
        settings: &ScoutSettings,
    ) -> Result<[[f64; 3]; 2], PlanError> {
        let is_off_way = |&centre: &[f64; 2]| {
            let disc = Obstacle { centre, radius: ROOM * settings.margin };
            way.array_windows().all(|&[from, to]| disc.is_cleared_by(from, to))
        };
        let beside = |limit: &'static str, end: [f64; 2], other: [f64; 2], hand: f64| {
            let outwards = bearing(other, end);
            let places = RANGES.map(|range| {
                SIDES.map(|side| {
                    let (north, east) = (outwards + hand * side.to_radians()).sin_cos();
                    [end[0] + range * settings.margin * east, end[1] + range * settings.margin * north]
                })
            });
            let off_way = || places.as_flattened().iter().copied().filter(is_off_way);
            let safe = off_way().find(|&place| space.is_free(place, place));
            if safe.is_none() && settings.images > 0 {
                let reason = format!("must be given: no safe ground off the rover's way was found near {end:.1?}");
                return Err(PlanError::Infeasible { limit, reason });
            }
            let [x, y] = safe.or_else(|| off_way().next()).unwrap_or(places[0][0]);
            Ok([x, y, settings.heights[0]])
        };
        Ok([
            self.take_off.map_or_else(|| beside("take_off", self.start, self.goal, -1.0), Ok)?,
            self.landing.map_or_else(|| beside("landing", self.goal, self.start, 1.0), Ok)?,
        ])
    }
}

pub(super) fn check_on(grid: &Grid, name: &str, place: [f64; 2]) -> Result<(), InvalidInput> {
    if grid.contains(place) {
        return Ok(());
    }
    let [x, y] = [0, 1].map(|axis| {
        let least = grid.origin()[axis];
        let [least, most] = [least, least + grid.extent()[axis]].map(|end| (end * 1e6).round() / 1e6);
        format!("{least} to {most}")
    });
    Err(InvalidInput::new(name, format!("is {place:?}, off the map, whose x runs from {x} m and y from {y} m")))
}
