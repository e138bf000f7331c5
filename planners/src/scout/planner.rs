//! The scout planner's main loop. It alternately optimises the rover's route and the helicopter's pictures, to minimise
//! the rover's predicted error at its goal (Sasaki et al. 2020, Algorithm 1).

use viewcast_core::{Path, Progress};

use super::{
    Flight, Forecast, Localisability, Mission, Picture, ScoutSettings,
    flight::{self, Airspace},
    free_space::FreeSpace,
    profile::RouteProfile,
    propagation::ErrorModel,
    route::{Route, Router},
};
use crate::{PlanError, geometry::distance, route::Obstacle};

/// A new route must save this fraction of the cost. A smaller saving may only come from where its samples fall.
const MIN_SAVING: f64 = 1e-3;

/// A route, and the flight that goes before it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The best route for the pictures.
    pub route: Path,
    /// The best route with no pictures.
    pub first_route: Path,
    /// The copter's pictures, and the path that it flies.
    pub flight: Flight,
    /// The forecast along `route`, with no pictures.
    pub before: Forecast,
    /// The forecast along `route`, with the pictures.
    pub after: Forecast,
    /// The cost of the first route with no pictures, and then the cost after each round that changed the plan.
    pub costs: Vec<f64>,
}

/// Plans for one mission on one map.
pub struct Planner<'a> {
    router: Router<'a>,
    airspace: Airspace,
    settings: ScoutSettings,
    first_route: Route,
}

impl<'a> Planner<'a> {
    /// Finds the first route, or says why the mission cannot be done.
    pub fn new(map: &'a Localisability, mission: &Mission, settings: &ScoutSettings) -> Result<Self, PlanError> {
        settings.validate()?;
        mission.validate(map.grid())?;
        let Mission { start, goal, .. } = *mission;
        let ScoutSettings { clearance, margin, .. } = *settings;
        let model = ErrorModel::new(map, [start, goal], distance(start, goal), settings)?;

        let space = FreeSpace::new(map, clearance)?;
        let cell_size = space.grid.resolution()[0];
        let requirement = format!("{clearance} m from hazards and unknown ground, on cells of {cell_size:.2} m");
        for (name, end) in [("start", start), ("goal", goal)] {
            if !space.is_free(end, end) {
                return infeasible(name, format!("does not keep {requirement}"));
            }
        }

        let router = Router::new(model, space, settings.nodes)?;
        if !router.can_reach_goal() {
            return infeasible("goal", format!("is walled off from the start: no route keeps {requirement}"));
        }

        let airspace =
            Airspace::new(mission.flight_ends(&router.space, &router.lowest_mean_route(), settings)?, start, settings);
        let landing = Obstacle { centre: [airspace.landing[0], airspace.landing[1]], radius: margin };
        check_flight(&airspace, landing.centre, mission, settings)?;

        let router = router.avoiding(landing);
        if !router.can_reach_goal() {
            let reason = format!("is at {:.1?}, and every route passes within {margin} m of it", landing.centre);
            return infeasible("landing", reason);
        }
        Ok(Self { first_route: router.best(&[]), router, airspace, settings: settings.clone() })
    }

    /// Plans the route and the flight. The cost never rises from one round to the next.
    pub fn plan(&self, progress: &mut dyn Progress) -> Result<Plan, PlanError> {
        self.iterate(progress, |profile, _| flight::planned(profile, &self.airspace, &self.settings))
    }

    /// A baseline: like `plan`, but each flight comes from Algorithm 2, which samples tours at random.
    pub fn plan_by_sampling(&self, seed: u64, progress: &mut dyn Progress) -> Result<Plan, PlanError> {
        self.iterate(progress, |profile, round| {
            flight::sampled(profile, &self.airspace, &self.settings, seed.wrapping_add((round as u64) << 32))
        })
    }

    /// A baseline: a picture from the height of each of `planned`, over a random point of the first route. The route is
    /// then planned again.
    pub fn plan_at_random(&self, planned: &[Picture], seed: u64) -> Result<Plan, PlanError> {
        let profile = self.profile(&self.first_route);
        let heights = planned.iter().map(|picture| picture.position()[2]);
        let flight = flight::at_random(&profile, &self.airspace, &self.settings, heights, seed);

        let route = self.better_route(&self.first_route, &flight).unwrap_or_else(|| self.first_route.clone());
        let costs = vec![self.router.model.cost(&self.first_route, &[]), self.cost(&route, &flight)];
        self.finish(&route, flight, costs)
    }

    /// Alternates between planning the flight and planning the route. `fly` returns the flight for a route and a round
    /// index. Each round starts from the prior map, so that no picture counts twice.
    fn iterate(
        &self,
        progress: &mut dyn Progress,
        fly: impl Fn(&RouteProfile, usize) -> Flight,
    ) -> Result<Plan, PlanError> {
        let mut route = self.first_route.clone();
        let mut flight = self.airspace.flight(Vec::new());
        let mut costs = vec![self.cost(&route, &flight)];
        let rounds = if self.settings.images > 0 { self.settings.rounds } else { 0 };

        for round in 0..rounds {
            if progress.update(round, rounds).is_break() {
                return Err(PlanError::Cancelled);
            }

            let profile = self.profile(&route);
            let next = fly(&profile, round);
            if round == 0 || profile.variance(&next.pictures) < profile.variance(&flight.pictures) {
                flight = next;
            } else {
                break;
            }

            // The first route avoids uncertain ground, so pictures of it alone would never show that ground to be good.
            // The route with the lowest mean is therefore tried too.
            if round == 0 {
                let other_route = self.router.lowest_mean_route();
                if other_route != route {
                    let other_flight = fly(&self.profile(&other_route), round);
                    if self.cost(&other_route, &other_flight) < self.cost(&route, &flight) {
                        route = other_route;
                        flight = other_flight;
                    }
                }
            }

            let better = self.better_route(&route, &flight);
            costs.push(self.cost(better.as_ref().unwrap_or(&route), &flight));
            let Some(better) = better else { break };
            route = better;
        }
        self.finish(&route, flight, costs)
    }

    /// The best route for a flight's pictures, if it is clearly better than `route`.
    fn better_route(&self, route: &Route, flight: &Flight) -> Option<Route> {
        let next = self.router.best(&flight.pictures);
        // The start's own error adds equally to both routes' costs, and would hide the saving.
        let start_cost = self.router.model.quantile(0.0, 0.0);
        let old_cost = self.cost(route, flight) - start_cost;
        let new_cost = self.cost(&next, flight) - start_cost;
        (new_cost < (1.0 - MIN_SAVING) * old_cost).then_some(next)
    }

    fn profile(&self, route: &Route) -> RouteProfile {
        RouteProfile::new(&self.router.model, route)
    }

    fn cost(&self, route: &Route, flight: &Flight) -> f64 {
        self.router.model.cost(route, &flight.pictures)
    }

    fn finish(&self, route: &Route, mut flight: Flight, costs: Vec<f64>) -> Result<Plan, PlanError> {
        if self.settings.images == 0 {
            flight = Flight { waypoints: vec![self.airspace.landing], ..Flight::default() };
        }
        Ok(Plan {
            route: Path::through(route)?,
            first_route: Path::through(&self.first_route)?,
            before: self.router.model.forecast(route, &[]),
            after: self.router.model.forecast(route, &flight.pictures),
            flight,
            costs,
        })
    }
}

impl std::fmt::Debug for Planner<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Planner").field("settings", &self.settings).finish_non_exhaustive()
    }
}

fn infeasible<T>(limit: &'static str, reason: String) -> Result<T, PlanError> {
    Err(PlanError::Infeasible { limit, reason })
}

/// Checks that the copter keeps its margin from the rover, and can reach its landing in time.
fn check_flight(
    airspace: &Airspace,
    landing: [f64; 2],
    mission: &Mission,
    &ScoutSettings { margin, images, flight_time, speed, .. }: &ScoutSettings,
) -> Result<(), PlanError> {
    for (name, end) in [("start", mission.start), ("goal", mission.goal)] {
        if distance(end, landing) < margin {
            return infeasible("landing", format!("is at {landing:.1?}, within {margin} m of the rover's {name}"));
        }
    }
    if images == 0 {
        return Ok(());
    }

    if !airspace.is_clear(airspace.take_off) {
        return infeasible("take_off", format!("is within {margin} m of the rover's start"));
    }
    if !airspace.fits(&[]) {
        let needed = airspace.time(&[]);
        let reason = format!(
            "is out of range: the flight to {landing:.1?} takes {needed:.1} s at {speed} m/s, and there are \
             {flight_time} s"
        );
        return infeasible("landing", reason);
    }
    Ok(())
}
