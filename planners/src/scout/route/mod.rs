//! Finds the rover's route for the scout planner. The route minimises a quantile of the rover's error at the goal
//! (Sasaki et al. 2020, Eq. 24).
//!
//! The quantile is not a sum over edges, so no one run of Dijkstra's search minimises it. Each run minimises a
//! surrogate that is such a sum, and the true cost chooses among their routes.

mod cell_search;
mod integrals;
mod lattice;
mod smoothing;

use viewcast_core::{Grid, InvalidInput};

use self::{
    integrals::{Integrals, Weights},
    lattice::Lattice,
};
use super::{Picture, free_space::FreeSpace, profile::RouteProfile, propagation::ErrorModel};
use crate::{geometry::distance, route::Obstacle};

pub(super) type Route = Vec<[f64; 2]>;

/// Dijkstra's search is run once for each of these. They scale the weights of the variance and of the standard
/// deviation, relative to the weights fitted to the route with the lowest mean error. The larger scales find routes
/// that are much less uncertain.
const WEIGHT_SCALES: [[f64; 2]; 8] =
    [[0.5, 0.0], [1.0, 0.0], [2.0, 0.0], [4.0, 0.0], [16.0, 0.0], [0.5, 0.5], [0.0, 1.0], [0.0, 2.0]];

pub(super) struct Router<'a> {
    pub model: ErrorModel<'a>,
    pub space: FreeSpace,
    /// Lattices over ever larger windows, up to the whole map. Each comes with its route of the lowest mean.
    lattices: Vec<(Lattice, Route)>,
    /// A route over the map's own cells, which finds gaps that are too narrow for a lattice.
    cell_route: Option<Route>,
}

impl<'a> Router<'a> {
    pub fn new(model: ErrorModel<'a>, space: FreeSpace, nodes: usize) -> Result<Self, InvalidInput> {
        let mut lattices = Vec::new();
        for grid in windows(&model, nodes)? {
            let lattice = Lattice::new(grid, &model, &space);
            if let Some(route) = lattice.search(&model, &space, &[])(Weights::MEAN_ONLY) {
                lattices.push((lattice, route));
            }
        }

        let mut router = Self { model, space, lattices, cell_route: None };
        router.search_cells_if_needed();
        Ok(router)
    }

    /// Blocks the ground round the landed copter, and finds again the routes that crossed it.
    pub fn avoiding(mut self, landing: Obstacle) -> Self {
        self.space.landing = Some(landing);
        let is_clear = |route: &Route| route.array_windows().all(|&[from, to]| landing.is_cleared_by(from, to));

        for (mut lattice, route) in std::mem::take(&mut self.lattices) {
            lattice.block_landing(&self.space);
            if is_clear(&route) {
                self.lattices.push((lattice, route));
            } else if let Some(route) = lattice.search(&self.model, &self.space, &[])(Weights::MEAN_ONLY) {
                self.lattices.push((lattice, route));
            }
        }

        if !self.cell_route.as_ref().is_some_and(is_clear) {
            self.cell_route = None;
            self.search_cells_if_needed();
        }
        self
    }

    fn search_cells_if_needed(&mut self) {
        if self.space.has_hazards() || self.lattices.is_empty() {
            self.cell_route =
                cell_search::find(&self.model, &self.space).map(|route| self.smooth(route, &[], Weights::MEAN_ONLY));
        }
    }

    pub fn can_reach_goal(&self) -> bool {
        self.cell_route.is_some() || !self.lattices.is_empty()
    }

    /// The cheapest route once the pictures have been taken.
    pub fn best(&self, pictures: &[Picture]) -> Route {
        let routes =
            self.rough_routes(pictures).into_iter().map(|(route, weights)| self.smooth(route, pictures, weights));
        cheapest(routes, |route| self.model.cost(route, pictures))
    }

    /// The route with the lowest mean error, which would be the best if the map were certain.
    pub fn lowest_mean_route(&self) -> Route {
        let routes = self.lattices.iter().map(|(_, route)| route).chain(&self.cell_route);
        let smoothed = routes.map(|route| self.smooth(route.clone(), &[], Weights::MEAN_ONLY));
        cheapest(smoothed, |route| RouteProfile::new(&self.model, route).mean)
    }

    fn smooth(&self, route: Route, pictures: &[Picture], weights: Weights) -> Route {
        smoothing::smooth(route, &self.model, &self.space, pictures, weights)
    }

    /// The distinct routes that the graphs give, each with the weights to smooth it by.
    fn rough_routes(&self, pictures: &[Picture]) -> Vec<(Route, Weights)> {
        // For a route, returns a function that maps an entry of `WEIGHT_SCALES` to weights.
        let linearise = |route: &Route| {
            let integrals =
                route.array_windows().map(|&[from, to]| Integrals::along(&self.model, from, to, pictures)).sum();
            let above_mean = self.model.z_score * RouteProfile::new(&self.model, route).variance(pictures).sqrt();
            move |[variance_scale, sigma_scale]: [f64; 2]| {
                Weights::tangent(integrals, above_mean, variance_scale, sigma_scale)
            }
        };

        let mut routes: Vec<Route> = self.cell_route.iter().cloned().collect();
        for (lattice, lowest_mean_route) in &self.lattices {
            let search = lattice.search(&self.model, &self.space, pictures);
            let found = WEIGHT_SCALES.map(linearise(lowest_mean_route)).into_iter().filter_map(search);
            for route in [lowest_mean_route.clone()].into_iter().chain(found) {
                if !routes.contains(&route) {
                    routes.push(route);
                }
            }
        }

        let weights: Vec<_> = routes.iter().map(|route| linearise(route)([1.0, 0.0])).collect();
        routes.into_iter().zip(weights).collect()
    }
}

fn cheapest(routes: impl Iterator<Item = Route>, cost: impl Fn(&Route) -> f64) -> Route {
    let costed = routes.map(|route| (cost(&route), route));
    let (_, route) = costed.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    route
}

/// Ever larger grids round the start and the goal, out to the whole map. Each has about `nodes` nodes, whatever the
/// size of the map's own cells.
fn windows(model: &ErrorModel<'_>, nodes: usize) -> Result<Vec<Grid>, InvalidInput> {
    let map = model.map.grid();
    let mut windows = Vec::new();
    let mut margin = (0.5 * distance(model.start, model.goal)).max(model.correlation);
    loop {
        let low = [0, 1].map(|axis| (model.start[axis].min(model.goal[axis]) - margin).max(map.origin()[axis]));
        let high = [0, 1].map(|axis| {
            (model.start[axis].max(model.goal[axis]) + margin).min(map.origin()[axis] + map.extent()[axis])
        });
        let extent = [high[0] - low[0], high[1] - low[1]];

        // A window over more than half of the map grows to all of it.
        let is_last = 2.0 * extent[0] * extent[1] > map.extent()[0] * map.extent()[1];
        let (origin, extent) = if is_last { (map.origin(), map.extent()) } else { (low, extent) };

        let spacing = (extent[0] * extent[1] / nodes as f64).sqrt().clamp(1e-5, 5e3);
        let size = extent.map(|metres| ((metres / spacing).round() as usize).clamp(1, 1 << 18));
        windows.push(Grid::new(size, origin, extent)?);
        if is_last {
            return Ok(windows);
        }
        margin *= 4.0;
    }
}

#[cfg(test)]
mod tests;
