//! Finds the inspection vehicle's path to its goal, either directly or through a tour of viewpoints (positions from
//! which a sensor sees a target).
//!
//! The optimiser needs an initial path. It uses the previous path if that can be repaired, and otherwise a new path
//! from RRT-Connect.

use rand::{SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_engine::EngineError;

use super::{
    InspectSettings,
    obstacles::ObstacleMap,
    optimiser::Optimiser,
    rrt::{RrtConnect, SearchBudget},
    selector::{ObjectiveSelector, Selection},
    space::{Vec3, nearest_on_segment, path_beyond, path_length, remaining_path},
};

const DIRECT_BUDGET: SearchBudget = SearchBudget { samples: 20_000, tries: 6 };
const TOUR_TO_GOAL_BUDGET: SearchBudget = SearchBudget { tries: 1, ..DIRECT_BUDGET };
const TO_VIEWPOINT_BUDGET: SearchBudget = SearchBudget { samples: 1000, tries: 3 };
/// If the structure's points are known beforehand, scans will not invalidate the first plan, so this many initial paths
/// are optimised for it. The shortest initial path does not always lead to the shortest result.
const KNOWN_CLOUD_ATTEMPTS: usize = 12;

pub(super) struct Pathfinder {
    random: Random,
    /// The number of initial paths to optimise for the first plan.
    first_attempts: usize,
    last_path: Vec<Vec3>,
    /// Whether the last path went to the goal without a tour.
    was_direct: bool,
}

/// The inputs of one path search.
pub(super) struct Request<'a> {
    pub obstacles: &'a ObstacleMap,
    pub settings: &'a InspectSettings,
    pub start: Vec3,
    pub facing: Vec3,
    pub end: Vec3,
}

pub(super) struct FoundPath {
    pub waypoints: Vec<Vec3>,
    /// Whether the last path could not be repaired, so that RRT-Connect had to start again.
    pub was_restarted: bool,
}

impl Request<'_> {
    /// The optimised path if it is safe, or else the initial one from RRT-Connect, which is collision-free.
    fn safe_path(&self, optimised: Vec<Vec3>, initial: Vec<Vec3>) -> Vec<Vec3> {
        if self.obstacles.is_path_safe(&optimised, None) { optimised } else { initial }
    }
}

impl Pathfinder {
    pub fn new(seed: u64, is_cloud_known: bool) -> Self {
        let first_attempts = if is_cloud_known { KNOWN_CLOUD_ATTEMPTS } else { 1 };
        Self { random: Random::seed_from_u64(seed), first_attempts, last_path: Vec::new(), was_direct: false }
    }

    /// The part of the last path that lies ahead of `here`.
    pub fn rest_of_last(&self, here: Vec3) -> Vec<Vec3> {
        match self.last_path.first() {
            Some(first) => remaining_path(&self.last_path, here, 3.0 * (here - first).norm()),
            None => Vec::new(),
        }
    }

    /// Finds a path with no objectives, or `None` if there is no way to the end.
    pub fn find_direct(&mut self, request: &Request<'_>) -> Result<Option<FoundPath>, EngineError> {
        let &Request { obstacles, settings, start, facing, end } = request;
        let space = obstacles.space();
        let mut optimiser = Optimiser { space, settings, facing, visibility: None };
        let is_blocked = !space.allows(start, end);

        // Try to repair the last path. If that fails, note where the optimiser was stuck.
        let is_warm_start = self.was_direct && is_blocked;
        let mut dead_ends = Vec::new();
        if is_warm_start {
            let mut old = [vec![start], path_beyond(&self.rest_of_last(start), settings.spacing)].concat();
            old.pop();
            old.push(end);
            let optimised = optimiser.improve(&old)?;
            if let Some(path) = [&optimised, &old].into_iter().find(|path| obstacles.is_path_safe(path, None)) {
                return Ok(Some(self.accept(path.clone(), true)));
            }
            for &[from, to] in optimised.array_windows() {
                if let Some((point, _)) = space.known.nearest(from, to, space.clearance / 2.0) {
                    dead_ends.push(nearest_on_segment(from, to, point));
                }
            }
        }

        let mut rrt = RrtConnect { space, dead_ends, random: &mut self.random };
        let attempts = if self.last_path.is_empty() && is_blocked { self.first_attempts } else { 1 };
        let mut paths = Vec::new();
        for _ in 0..attempts {
            let Some(initial) = rrt.find_path(start, end, &self.last_path, DIRECT_BUDGET) else { break };
            paths.push(request.safe_path(optimiser.improve(&initial)?, initial));
        }

        let shortest = paths.into_iter().min_by(|a, b| path_length(a).total_cmp(&path_length(b)));
        Ok(shortest.map(|path| FoundPath { was_restarted: is_warm_start, ..self.accept(path, true) }))
    }

    /// Finds a path through the viewpoints that can be reached, and abandons the others. Returns `None` if it reaches
    /// none of them, or cannot go on to the end.
    pub fn find_tour(
        &mut self,
        request: &Request<'_>,
        selection: &Selection,
        selector: &mut ObjectiveSelector,
    ) -> Result<Option<FoundPath>, EngineError> {
        let &Request { obstacles, settings, start, facing, end } = request;
        let space = obstacles.space();
        let mut rrt = RrtConnect { space, dead_ends: Vec::new(), random: &mut self.random };

        let mut initial = vec![start];
        let mut first_stop = None;
        for &(key, viewpoint) in &selection.stops {
            match rrt.find_path(initial[initial.len() - 1], viewpoint, &[], TO_VIEWPOINT_BUDGET) {
                Some(path) => {
                    initial.extend(&path[1..]);
                    first_stop.get_or_insert(initial.len() - 1);
                }
                None => selector.targets.give_up(key),
            }
        }
        let Some(first_stop) = first_stop else { return Ok(None) };
        let Some(to_goal) = rrt.find_path(initial[initial.len() - 1], end, &self.last_path, TOUR_TO_GOAL_BUDGET) else {
            return Ok(None);
        };
        initial.extend(&to_goal[1..]);

        let visibility = selector.visibility(&selection.objectives);
        let max_attraction = visibility.max_attraction;
        let mut optimiser = Optimiser { space, settings, facing, visibility: Some(visibility) };
        let mut optimised = optimiser.improve(&initial)?;

        // The cost of length can pull a spur of the path away from its objective, though the tour found that spur worth
        // its length. The path is then optimised only up to the first stop, which pins that stop.
        let viewpoint = initial[first_stop];
        let closest_approach = remaining_path(&optimised, viewpoint, f64::MAX)[0];
        if (closest_approach - viewpoint).norm() > max_attraction {
            optimised = optimiser.improve(&initial[..=first_stop])?;
            optimised.extend(&initial[first_stop + 1..]);
        }
        Ok(Some(self.accept(request.safe_path(optimised, initial), false)))
    }

    /// Keeps a path for the next plan to start from.
    fn accept(&mut self, waypoints: Vec<Vec3>, is_direct: bool) -> FoundPath {
        self.last_path.clone_from(&waypoints);
        self.was_direct = is_direct;
        FoundPath { waypoints, was_restarted: false }
    }
}
