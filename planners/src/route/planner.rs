//! Chooses the route on which visual odometry drifts least. It finds the shortest route first, then searches a coarse
//! field of scores for the routes that trade length for drift, and last plans the views along a few of those.

use std::ops::ControlFlow;

use rayon::prelude::*;
use viewcast_core::{InvalidInput, Map, Path, Progress, View};
use viewcast_engine::{Drift, StepEstimate, ViewScorer, ViewSettings};

use super::{
    Mission, RouteSettings,
    field::{MEAN_EXPONENTS, Samples},
    ground::{Ground, Region},
    lattice::Lattice,
    trade_off,
};
use crate::{
    PlanError,
    geometry::{distance, lerp, nearest_fraction},
    mast::{self, MastSettings, Metric, Steering},
};

const DEFAULT_DETOUR: f64 = 1.3;
/// The shortest route is sought within this multiple of the straight line first, and then as far as `max_length`.
const FIRST_REGION: f64 = 1.5;
/// With no limit on the detour, a route may be this many times the straight line, or this many clearances longer.
const MAX_FORCED_DETOUR: f64 = 3.0;
const MAX_FORCED_CLEARANCES: f64 = 100.0;
/// The lattice's nodes are this many clearances apart, or further if there would be more than `USUAL_NODES`. Where that
/// finds no way through, there may be up to `MAX_NODES`.
const MIN_SPACING: f64 = 0.6;
const USUAL_NODES: f64 = 60_000.0;
const MAX_NODES: f64 = 1e6;
/// A corner is cut if the route then moves by less than this fraction of the samples' spacing, since they show nothing
/// finer and a turn has a cost of its own. Near the start the limit is this fraction of the distance from it, because
/// the first leg sets where the first view looks.
const MAX_CUT: f64 = 0.6;
const MAX_CUT_NEAR_START: f64 = 0.3;
/// Views are planned along as many routes as total this many of the longest steps, within these bounds.
const STEPS_COMPARED: f64 = 600.0;
const ROUTES_COMPARED: [usize; 2] = [2, 4];
/// A longer route is chosen only if it saves this fraction of the drift. Less is within the forecast's noise.
const MIN_GAIN: f64 = 0.05;
/// Progress is reported in these parts, of which the field takes the first half.
const PROGRESS_PARTS: usize = 1000;

/// A way from the start to the goal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Route {
    /// Its corners. The rover turns on the spot at each.
    pub path: Path,
    /// The drift at the goal in metres, with the views of a quick plan. A full plan does a little better.
    pub expected_drift: f64,
    /// The same with each step's [cautious](StepEstimate::cautious) chance of failing.
    pub cautious_drift: f64,
}

impl Route {
    /// The geometric mean of the two forecasts, by which routes are chosen.
    pub fn drift(&self) -> f64 {
        (self.expected_drift * self.cautious_drift).sqrt()
    }
}

/// The routes that were compared.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Routes {
    /// From the shortest to the longest.
    pub options: Vec<Route>,
    /// The index of the one that is best.
    pub chosen: usize,
    /// The most metres that a route could have.
    pub max_length: f64,
}

impl Routes {
    /// The route with the least drift, or a shorter one that does about as well.
    pub fn best(&self) -> &Route {
        &self.options[self.chosen]
    }
}

impl Mission {
    /// The most metres that its route can have. No ground is needed beyond the reach of such a route.
    pub fn max_length(&self, settings: &RouteSettings) -> f64 {
        let forced =
            (MAX_FORCED_DETOUR * self.distance()).max(self.distance() + MAX_FORCED_CLEARANCES * settings.clearance);
        settings.max_detour.map_or(forced, |ratio| forced.max(ratio * self.distance()))
    }
}

/// Chooses the route over `map`, which is the scorer's. [`mast::plan`] then gives the views along it.
pub fn plan(
    scorer: &mut ViewScorer,
    map: &Map,
    mission: &Mission,
    settings: &RouteSettings,
    progress: &mut dyn Progress,
) -> Result<Routes, PlanError> {
    settings.validate()?;
    mission.validate(settings)?;
    check_on_map(mission, scorer.bounds())?;
    let pool = scorer.thread_pool();
    let rover = scorer.settings().clone();
    let Survey { ground, lattice, shortest, max_length } =
        pool.install(|| Survey::with_room_to_turn(map, &rover, mission, settings))?;

    let from_start = lattice.distances_from(lattice.start);
    let to_goal = lattice.distances_from(lattice.goal);
    let within_reach = |node: &usize| from_start[*node] + to_goal[*node] <= max_length;
    let nodes: Vec<usize> = (0..lattice.node_count()).filter(within_reach).collect();

    let mut candidates = vec![shortest];
    if !nodes.is_empty() {
        let mut first_half =
            |done: usize, total: usize| progress.update(PROGRESS_PARTS / 2 * done / total, PROGRESS_PARTS);
        let samples = Samples::take(scorer, &lattice, &nodes, &settings.mast, &mut first_half)?;
        let front_by = |exponent: f64| {
            trade_off::routes(
                &lattice,
                &samples.field(&lattice, &nodes, exponent),
                &to_goal,
                max_length,
                &settings.mast,
            )
        };
        let fronts: Vec<_> = pool.install(|| MEAN_EXPONENTS.into_par_iter().map(front_by).collect());

        // A front begins with its best route and ends with the shortest, which is a candidate already.
        let along_fronts = |halves: usize| fronts.iter().filter_map(move |front| front.get(halves * front.len() / 2));
        let count = ((STEPS_COMPARED * settings.mast.max_step / max_length) as usize)
            .clamp(ROUTES_COMPARED[0], ROUTES_COMPARED[1]);
        for nodes in along_fronts(0).chain(along_fronts(1)) {
            let corners = straightened(&ground, &lattice, nodes, |along| {
                (MAX_CUT_NEAR_START * along).min(MAX_CUT * samples.spacing())
            });
            if candidates.len() < count && !candidates.contains(&corners) && ground.allows_corners(&corners) {
                candidates.push(corners);
            }
        }
    }

    let mut paths = candidates.iter().map(|corners| Path::through(corners)).collect::<Result<Vec<_>, _>>()?;
    paths.sort_by(|a, b| a.length().total_cmp(&b.length()));
    let options = compare(scorer, paths, &settings.mast, progress)?;
    let least = options.iter().map(Route::drift).fold(f64::INFINITY, f64::min);
    let chosen = options.iter().position(|route| (1.0 - MIN_GAIN) * route.drift() <= least).unwrap_or(0);
    Ok(Routes { options, chosen, max_length })
}

fn check_on_map(mission: &Mission, [[west, south], [east, north]]: [[f64; 2]; 2]) -> Result<(), InvalidInput> {
    for (name, [x, y]) in [("start", mission.start), ("goal", mission.goal)] {
        if !((west..=east).contains(&x) && (south..=north).contains(&y)) {
            let spans = format!("x {west:.3} to {east:.3} m and y {south:.3} to {north:.3} m");
            return Err(InvalidInput::new(
                name,
                format!("is off the map: it is at ({x}, {y}), and the map spans {spans}"),
            ));
        }
    }
    Ok(())
}

/// Where the rover can go, before anything is scored.
struct Survey<'a> {
    ground: Ground<'a>,
    lattice: Lattice,
    /// The corners of the shortest route.
    shortest: Vec<[f64; 2]>,
    max_length: f64,
}

impl<'a> Survey<'a> {
    /// The clearance allows for the rover's width. It is widened to the turning radius if the robot may face any way, or
    /// if its tail would swing into something on the shortest route.
    fn with_room_to_turn(
        map: &'a Map,
        rover: &ViewSettings,
        mission: &Mission,
        settings: &RouteSettings,
    ) -> Result<Self, PlanError> {
        if settings.mast.steering != Steering::Yaw {
            let survey = Self::of(map, rover, mission, settings)?;
            if survey.ground.allows_corners(&survey.shortest) {
                return Ok(survey);
            }
        }
        let clearance = settings.clearance.max(rover.turning_radius());
        Self::of(map, rover, mission, &RouteSettings { clearance, ..settings.clone() })
    }

    fn of(map: &'a Map, rover: &ViewSettings, mission: &Mission, settings: &RouteSettings) -> Result<Self, PlanError> {
        let Mission { start, goal, .. } = *mission;
        let straight = mission.distance();
        let widest = mission.max_length(settings);
        let mut length = settings.max_detour.unwrap_or(FIRST_REGION) * straight;
        let mut max_nodes = USUAL_NODES;
        loop {
            let ground = Ground::new(map, Region { start, goal, length }, rover, mission, settings)?;
            ground.check_end("start", start)?;
            ground.check_end("goal", goal)?;
            let [along, across] = ground.region.half_axes();
            let finest = MIN_SPACING * settings.clearance;
            let lattice = Lattice::new(&ground, finest.max((4.0 * along * across / max_nodes).sqrt()));

            let by_lattice = || Some(straightened(&ground, &lattice, &lattice.shortest_route()?, |_| f64::INFINITY));
            let shortest = ground.allows_leg(start, goal).then(|| vec![start, goal]).or_else(by_lattice);
            let Some(shortest) = shortest else {
                if length < widest {
                    length = widest;
                } else if lattice.spacing > finest && max_nodes < MAX_NODES {
                    max_nodes = MAX_NODES;
                } else {
                    return Err(no_way(&lattice, widest));
                }
                continue;
            };

            let least: f64 = shortest.array_windows().map(|&[from, to]| distance(from, to)).sum();
            let max_length =
                settings.max_detour.map_or((DEFAULT_DETOUR * least).min(widest).max(least), |ratio| ratio * straight);
            if least > max_length {
                let reason = format!(
                    "is {}, and the shortest route is {least:.2} m, which needs {}",
                    settings.max_detour.unwrap_or(DEFAULT_DETOUR),
                    (100.0 * least / straight).ceil() / 100.0
                );
                return Err(PlanError::Infeasible { limit: "max_detour", reason });
            }
            if max_length <= length || length >= widest {
                return Ok(Self { ground, lattice, shortest, max_length });
            }
            length = (FIRST_REGION * least).min(widest);
        }
    }
}

/// Says which end is walled in, if either is.
fn no_way(lattice: &Lattice, widest: f64) -> PlanError {
    let obstacles = "slopes, steps, hazards or unknown ground";
    let ends = [("start", lattice.start), ("goal", lattice.goal)];
    let enclosed = ends.into_iter().filter_map(|(name, node)| Some((lattice.enclosure(node)?, name)));
    match enclosed.min_by_key(|&(nodes, _)| nodes) {
        Some((_, limit)) => PlanError::Infeasible { limit, reason: format!("is walled in by {obstacles}") },
        None => {
            let reason = format!("is cut off from the start by {obstacles}, for any route of up to {widest:.0} m");
            PlanError::Infeasible { limit: "goal", reason }
        }
    }
}

/// The corners of a route over the lattice, without those that are near to a leg that the ground allows. `max_cut`
/// says how near, by a corner's distance from the start. This is the method of Douglas and Peucker.
fn straightened(
    ground: &Ground<'_>,
    lattice: &Lattice,
    nodes: &[usize],
    max_cut: impl Fn(f64) -> f64,
) -> Vec<[f64; 2]> {
    let points: Vec<_> = nodes.iter().map(|&node| lattice.position(node)).collect();
    let mut corners = vec![points[0]];
    let mut legs = vec![[0, points.len() - 1]];
    while let Some([first, last]) = legs.pop() {
        let from = points[first];
        let to = points[last];
        let cut = |index: usize| distance(points[index], lerp(from, to, nearest_fraction(from, to, points[index])));
        let is_too_far = |index: usize| cut(index) > max_cut(distance(points[0], points[index]));
        match (first + 1..last).max_by(|&a, &b| cut(a).total_cmp(&cut(b))) {
            Some(furthest) if (first + 1..last).any(is_too_far) || !ground.allows_leg(from, to) => {
                legs.extend([[furthest, last], [first, furthest]]);
            }
            _ => corners.push(to),
        }
    }
    corners
}

/// Forecasts the drift along each path, with a plan that is not refined. A path that has no plan is left out.
fn compare(
    scorer: &mut ViewScorer,
    paths: Vec<Path>,
    settings: &MastSettings,
    progress: &mut dyn Progress,
) -> Result<Vec<Route>, PlanError> {
    let quick = MastSettings { refine_rounds: 0, nodes: None, ..settings.clone() };
    let part = PROGRESS_PARTS / 2 / paths.len();
    let mut routes = Vec::new();
    let mut refusal = None;
    for (index, path) in paths.into_iter().enumerate() {
        let mut within = |done: usize, total: usize| -> ControlFlow<()> {
            progress.update(PROGRESS_PARTS / 2 + index * part + part * done / total, PROGRESS_PARTS)
        };
        match mast::plan(scorer, &path, Metric::Drift, &quick, &mut within) {
            Ok(plan) => {
                let views: Vec<View> = plan.steps.iter().map(|step| step.view).collect();
                let drift = scorer.drift(&views, &mut ())?;
                let cautious = Drift::of(drift.steps.iter().copied().map(StepEstimate::cautious).collect());
                routes.push(Route { path, expected_drift: drift.expected(), cautious_drift: cautious.expected() });
            }
            Err(error @ (PlanError::Infeasible { .. } | PlanError::Input(_))) => _ = refusal.get_or_insert(error),
            Err(error) => return Err(error),
        }
    }
    refusal.filter(|_| routes.is_empty()).map_or(Ok(routes), Err)
}
