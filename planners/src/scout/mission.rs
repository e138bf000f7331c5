//! Defines a scouting mission: where the rover and the helicopter start and end. It also chooses default take-off and
//! landing sites, at distances measured in margins (`ScoutSettings::margin`, the minimum distance between the two
//! vehicles).

use viewcast_core::{Grid, InvalidInput, limits};

use super::{ScoutSettings, free_space::FreeSpace};
use crate::{
    PlanError,
    geometry::{bearing, distance},
    route::Obstacle,
};

/// The directions in which a default take-off or landing is tried, in degrees from straight away from the route.
const SITE_ANGLES_DEG: [f64; 8] = [90.0, -90.0, 45.0, -45.0, 0.0, 135.0, -135.0, 180.0];
/// The distances from the route's end at which a site is tried, in margins.
const SITE_DISTANCES: [f64; 8] = [2.0, 3.0, 4.0, 1.5, 2.5, 3.5, 5.0, 6.0];
/// A default site stays this many margins from the rover's likely route.
const SITE_CLEARANCE: f64 = 1.3;

/// The ends of the route and of the flight, in metres.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mission {
    /// Where the rover waits during the flight, and then sets off.
    pub start: [f64; 2],
    /// Where the rover should end.
    pub goal: [f64; 2],
    /// Where the copter starts: east, north and up. By default that is on safe ground beside the start, a few margins
    /// away and at the minimum height.
    pub take_off: Option<[f64; 3]>,
    /// Where the copter ends. The default is beside the goal, chosen by the same rule as the take-off.
    pub landing: Option<[f64; 3]>,
}

impl Mission {
    /// A mission with the default take-off and landing.
    pub fn new(start: [f64; 2], goal: [f64; 2]) -> Self {
        Self { start, goal, take_off: None, landing: None }
    }

    /// Names the first position that cannot be used on a map with this grid.
    pub fn validate(&self, grid: &Grid) -> Result<(), InvalidInput> {
        check_on_map(grid, "start", self.start)?;
        check_on_map(grid, "goal", self.goal)?;
        if distance(self.start, self.goal) < 1e-3 {
            return Err(InvalidInput::new("goal", "must be a millimetre or more from the start"));
        }

        for (name, position) in [("take_off", self.take_off), ("landing", self.landing)] {
            let [x, y, z] = position.unwrap_or_default();
            InvalidInput::check(name, x, -limits::COORDINATE..=limits::COORDINATE)?;
            InvalidInput::check(name, y, -limits::COORDINATE..=limits::COORDINATE)?;
            InvalidInput::check(name, z, 0.0..=1e4)
                .map_err(|error| InvalidInput::new(name, format!("has a height, which {}", error.problem())))?;
        }
        Ok(())
    }

    /// The take-off and the landing. A default site keeps away from the rover's likely `route`.
    pub(super) fn flight_ends(
        &self,
        space: &FreeSpace,
        route: &[[f64; 2]],
        settings: &ScoutSettings,
    ) -> Result<[[f64; 3]; 2], PlanError> {
        let sites = |end, other_end, side| candidate_sites(end, other_end, side, settings.margin);
        let take_off = match self.take_off {
            Some(given) => given,
            None => default_site("take_off", self.start, &sites(self.start, self.goal, -1.0), space, route, settings)?,
        };
        let landing = match self.landing {
            Some(given) => given,
            None => default_site("landing", self.goal, &sites(self.goal, self.start, 1.0), space, route, settings)?,
        };
        Ok([take_off, landing])
    }
}

/// Take-off or landing sites around one end of the route, in order of preference. `side` is 1 to try the left first,
/// looking away from the other end, and -1 to try the right.
fn candidate_sites(end: [f64; 2], other_end: [f64; 2], side: f64, margin: f64) -> Vec<[f64; 2]> {
    let outwards = bearing(other_end, end);
    let mut sites = Vec::new();
    for margins in SITE_DISTANCES {
        for angle in SITE_ANGLES_DEG {
            let (north, east) = (outwards + side * angle.to_radians()).sin_cos();
            sites.push([end[0] + margins * margin * east, end[1] + margins * margin * north]);
        }
    }
    sites
}

/// The first of the `sites` round `end` that is off the route and on safe ground. A copter that takes no pictures does
/// not fly, and so needs no safe ground.
fn default_site(
    name: &'static str,
    end: [f64; 2],
    sites: &[[f64; 2]],
    space: &FreeSpace,
    route: &[[f64; 2]],
    settings: &ScoutSettings,
) -> Result<[f64; 3], PlanError> {
    let is_off_route = |&centre: &[f64; 2]| {
        let disc = Obstacle { centre, radius: SITE_CLEARANCE * settings.margin };
        route.array_windows().all(|&[from, to]| disc.is_cleared_by(from, to))
    };
    let off_route = || sites.iter().copied().filter(is_off_route);

    let [x, y] = match off_route().find(|&site| space.is_free(site, site)) {
        Some(safe) => safe,
        None if settings.images == 0 => off_route().next().unwrap_or(sites[0]),
        None => {
            let reason = format!("must be given: no safe ground off the rover's way was found near {end:.1?}");
            return Err(PlanError::Infeasible { limit: name, reason });
        }
    };
    Ok([x, y, settings.heights[0]])
}

pub(super) fn check_on_map(grid: &Grid, name: &str, position: [f64; 2]) -> Result<(), InvalidInput> {
    if grid.contains(position) {
        return Ok(());
    }

    let round = |coordinate: f64| (coordinate * 1e6).round() / 1e6;
    let [x, y] = [0, 1].map(|axis| {
        let min = grid.origin()[axis];
        format!("{} to {}", round(min), round(min + grid.extent()[axis]))
    });
    Err(InvalidInput::new(name, format!("is {position:?}, off the map, whose x runs from {x} m and y from {y} m")))
}
