//! The rover's route (Eq. 24).
//!
//! The quantile is not a sum over edges, so no one run of Dijkstra's search minimises it. Each run minimises a sum that
//! stands in for it, and the true cost chooses among their routes.

mod dijkstra;
mod lattice;
mod passage;
mod smoothing;
mod sums;

use viewcast_core::{Grid, InvalidInput};

use self::{
    lattice::Lattice,
    sums::{Blend, Sums},
};
use super::{Picture, free_space::FreeSpace, profile::Profile, propagation::Model};
use crate::{geometry::distance, route::Obstacle};

pub(super) type Route = Vec<[f64; 2]>;

/// How much the variance and the deviation count in each run, beside what they do on the route of least mean. A much
/// surer route needs the larger ones to be found.
const BLENDS: [[f64; 2]; 8] =
    [[0.5, 0.0], [1.0, 0.0], [2.0, 0.0], [4.0, 0.0], [16.0, 0.0], [0.5, 0.5], [0.0, 1.0], [0.0, 2.0]];

pub(super) struct Router<'a> {
    pub model: Model<'a>,
    pub space: FreeSpace,
    /// From one near the straight line to one over the whole map, each with its route of least mean.
    lattices: Vec<(Lattice, Route)>,
    /// A route over the cells themselves, which finds gaps that are too narrow for a lattice.
    passage: Option<Route>,
}

impl<'a> Router<'a> {
    pub fn new(model: Model<'a>, space: FreeSpace, nodes: usize) -> Result<Self, InvalidInput> {
        let with_route = |grid: Grid| {
            let lattice = Lattice::new(grid, &model, &space);
            lattice.search(&model, &space, &[])(Blend::MEAN).map(|route| (lattice, route))
        };
        let lattices: Vec<_> = windows(&model, nodes)?.into_iter().filter_map(with_route).collect();
        let passage = (space.has_hazards() || lattices.is_empty()).then(|| smooth_passage(&model, &space)).flatten();
        Ok(Self { model, space, lattices, passage })
    }

    /// The same with the ground round the landed copter barred.
    pub fn round(self, landing: Obstacle) -> Self {
        let Self { model, mut space, lattices, passage } = self;
        space.landing = Some(landing);
        let is_clear = |route: &Route| route.array_windows().all(|&[from, to]| space.clears_landing(from, to));
        let barred = |(mut lattice, route): (Lattice, Route)| {
            lattice.bar_landing(&space);
            let route = if is_clear(&route) { route } else { lattice.search(&model, &space, &[])(Blend::MEAN)? };
            Some((lattice, route))
        };
        let lattices: Vec<_> = lattices.into_iter().filter_map(barred).collect();
        let is_needed = space.has_hazards() || lattices.is_empty();
        let passage = passage.filter(is_clear).or_else(|| is_needed.then(|| smooth_passage(&model, &space)).flatten());
        Self { model, space, lattices, passage }
    }

    pub fn can_reach_goal(&self) -> bool {
        self.passage.is_some() || !self.lattices.is_empty()
    }

    /// The route of least cost once the pictures have been taken.
    pub fn best(&self, pictures: &[Picture]) -> Route {
        let routes = self.rough_routes(pictures).into_iter();
        let smooth = |(route, blend)| smoothing::smoothed(route, &self.model, &self.space, pictures, blend);
        least(routes.map(smooth), |route| self.model.cost(route, pictures))
    }

    /// The route that would be best if the mean were sure.
    pub fn boldest(&self) -> Route {
        let routes = self.lattices.iter().map(|(_, route)| route).chain(&self.passage).cloned();
        let smooth = |route| smoothing::smoothed(route, &self.model, &self.space, &[], Blend::MEAN);
        least(routes.map(smooth), |route| Profile::new(&self.model, route).mean)
    }

    /// The graphs' different routes, each with a blend that suits it.
    fn rough_routes(&self, pictures: &[Picture]) -> Vec<(Route, Blend)> {
        let tangents = |route: &Route| {
            let sums = route.array_windows().map(|&[from, to]| Sums::along(&self.model, from, to, pictures)).sum();
            let spread = self.model.deviations * Profile::new(&self.model, route).variance(pictures).sqrt();
            move |[variance, deviation]: [f64; 2]| Blend::tangent(sums, spread, variance, deviation)
        };
        let mut routes: Vec<Route> = self.passage.iter().cloned().collect();
        for (lattice, boldest) in &self.lattices {
            let search = lattice.search(&self.model, &self.space, pictures);
            let found = BLENDS.map(tangents(boldest)).into_iter().filter_map(search);
            for route in [boldest.clone()].into_iter().chain(found) {
                if !routes.contains(&route) {
                    routes.push(route);
                }
            }
        }
        let blends: Vec<_> = routes.iter().map(|route| tangents(route)([1.0, 0.0])).collect();
        routes.into_iter().zip(blends).collect()
    }
}

fn smooth_passage(model: &Model<'_>, space: &FreeSpace) -> Option<Route> {
    passage::find(model, space).map(|route| smoothing::smoothed(route, model, space, &[], Blend::MEAN))
}

fn least(routes: impl Iterator<Item = Route>, cost: impl Fn(&Route) -> f64) -> Route {
    routes.map(|route| (cost(&route), route)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1).unwrap_or_default()
}

/// Grids of about `nodes` nodes round the start and the goal, out to the whole map. They do not hang on its cells.
fn windows(model: &Model<'_>, nodes: usize) -> Result<Vec<Grid>, InvalidInput> {
    let map = model.map.grid();
    let mut windows = Vec::new();
    let mut margin = (0.5 * distance(model.start, model.goal)).max(model.correlation);
    loop {
        let least = [0, 1].map(|axis| (model.start[axis].min(model.goal[axis]) - margin).max(map.origin()[axis]));
        let extent = [0, 1].map(|axis| {
            (model.start[axis].max(model.goal[axis]) + margin).min(map.origin()[axis] + map.extent()[axis])
                - least[axis]
        });
        let is_last = 2.0 * extent[0] * extent[1] > map.extent()[0] * map.extent()[1];
        let (least, extent) = if is_last { (map.origin(), map.extent()) } else { (least, extent) };
        let spacing = (extent[0] * extent[1] / nodes as f64).sqrt().clamp(1e-5, 5e3);
        let size = extent.map(|metres| ((metres / spacing).round() as usize).clamp(1, 1 << 18));
        windows.push(Grid::new(size, least, extent)?);
        if is_last {
            return Ok(windows);
        }
        margin *= 4.0;
    }
}

#[cfg(test)]
mod tests;
