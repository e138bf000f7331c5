//! Algorithm 1: the route and the flight in turn.

use viewcast_core::{Path, Progress};

use super::{
    Flight, Forecast, Localisability, Mission, Picture, ScoutSettings,
    flight::{self, Airspace},
    free_space::FreeSpace,
    profile::Profile,
    propagation::Model,
    route::{Route, Router},
};
use crate::{PlanError, geometry::distance, route::Obstacle};

/// The share of the cost that a new route must save. Less may only be where its samples happen to fall.
const MIN_SAVING: f64 = 1e-3;

/// A route, and the flight that goes before it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The best route for the pictures.
    pub route: Path,
    /// The best route with no pictures.
    pub first_route: Path,
    /// The pictures, and the way to fly.
    pub flight: Flight,
    /// Along `route`, with no pictures.
    pub before: Forecast,
    /// Along `route`, with the pictures.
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
        let ends @ [start, goal] = [mission.start, mission.goal];
        let ScoutSettings { clearance, margin, .. } = *settings;
        let model = Model::new(map, ends, distance(start, goal), settings)?;
        let space = FreeSpace::new(map, clearance)?;
        let room =
            format!("{clearance} m from hazards and unknown ground, on cells of {:.2} m", space.grid.resolution()[0]);
        if let Some((name, _)) = named(ends).find(|&(_, end)| !space.is_free(end, end)) {
            return refuse(name, format!("does not keep {room}"));
        }
        let router = Router::new(model, space, settings.nodes)?;
        if !router.can_reach_goal() {
            return refuse("goal", format!("is walled off from the start: no route keeps {room}"));
        }
        let airspace = Airspace::new(mission.flight_ends(&router.space, &router.boldest(), settings)?, start, settings);
        let landing = Obstacle { centre: [airspace.landing[0], airspace.landing[1]], radius: margin };
        check_flight(&airspace, landing, ends, settings)?;
        let router = router.round(landing);
        if !router.can_reach_goal() {
            return refuse(
                "landing",
                format!("is at {:.1?}, and every route passes within {margin} m of it", landing.centre),
            );
        }
        Ok(Self { first_route: router.best(&[]), router, airspace, settings: settings.clone() })
    }

    /// The route and the flight. The cost never rises from one round to the next.
    pub fn plan(&self, progress: &mut dyn Progress) -> Result<Plan, PlanError> {
        self.iterate(progress, |profile, _| flight::planned(profile, &self.airspace, &self.settings))
    }

    /// A baseline: the same rounds with the paper's Algorithm 2, which samples tours at random.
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

    /// Each round starts from the prior, so that no picture counts twice.
    fn iterate(&self, progress: &mut dyn Progress, fly: impl Fn(&Profile, usize) -> Flight) -> Result<Plan, PlanError> {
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
            // The first route shuns doubtful ground, so pictures of it alone would never show that ground to be good.
            let boldest = (round == 0).then(|| self.router.boldest()).filter(|boldest| *boldest != route);
            if let Some(boldest) = boldest {
                let bold_flight = fly(&self.profile(&boldest), round);
                if self.cost(&boldest, &bold_flight) < self.cost(&route, &flight) {
                    route = boldest;
                    flight = bold_flight;
                }
            }
            let better = self.better_route(&route, &flight);
            costs.push(self.cost(better.as_ref().unwrap_or(&route), &flight));
            let Some(better) = better else { break };
            route = better;
        }
        self.finish(&route, flight, costs)
    }

    fn better_route(&self, route: &Route, flight: &Flight) -> Option<Route> {
        let next = self.router.best(&flight.pictures);
        let model = &self.router.model;
        // What the start's own error adds is the same for both.
        let [now, then] = [route, &next].map(|route| self.cost(route, flight) - model.quantile(0.0, 0.0));
        (then < (1.0 - MIN_SAVING) * now).then_some(next)
    }

    fn profile(&self, route: &Route) -> Profile {
        Profile::new(&self.router.model, route)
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

fn refuse<T>(limit: &'static str, reason: String) -> Result<T, PlanError> {
    Err(PlanError::Infeasible { limit, reason })
}

fn named(ends: [[f64; 2]; 2]) -> impl Iterator<Item = (&'static str, [f64; 2])> {
    ["start", "goal"].into_iter().zip(ends)
}

fn check_flight(
    airspace: &Airspace,
    landing: Obstacle,
    ends: [[f64; 2]; 2],
    &ScoutSettings { margin, images, flight_time, speed, .. }: &ScoutSettings,
) -> Result<(), PlanError> {
    if let Some((name, _)) = named(ends).find(|&(_, end)| distance(end, landing.centre) < margin) {
        return refuse("landing", format!("is at {:.1?}, within {margin} m of the rover's {name}", landing.centre));
    }
    if images > 0 && !airspace.is_clear(airspace.take_off) {
        return refuse("take_off", format!("is within {margin} m of the rover's start"));
    } else if images > 0 && !airspace.fits(&[]) {
        let place = landing.centre;
        let needed = airspace.time(&[]);
        let reason = format!(
            "is out of range: the flight to {place:.1?} takes {needed:.1} s at {speed} m/s, and there are {flight_time} s"
        );
        return refuse("landing", reason);
    }
    Ok(())
}
