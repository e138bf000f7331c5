//! Gives the optimiser its starts: the last path while that serves, and otherwise a way from the sampler.

use rand::{SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_engine::EngineError;

use super::{
    InspectSettings,
    obstacles::ObstacleMap,
    optimiser::Optimiser,
    sampler::{Effort, Sampler},
    seeker::{Choice, Seeker},
    space::{Vec3, beyond, nearest_on_leg, path_length, remaining_path},
};

/// For the way to the goal, the way home from a tour, and the way to a viewpoint.
const DIRECT: Effort = Effort { samples: 20_000, tries: 6 };
const HOME: Effort = Effort { tries: 1, ..DIRECT };
const TO_VIEWPOINT: Effort = Effort { samples: 1000, tries: 3 };
/// Starts that are optimised for the first plan through a known cloud, which is the one plan that scans will not
/// overturn. The shortest start does not always give the shortest path.
const KNOWN_STARTS: usize = 12;

pub(super) struct Pathfinder {
    random: Random,
    first_starts: usize,
    /// The last path, and whether it made for nothing but the goal.
    last: Vec<Vec3>,
    was_direct: bool,
}

/// The way that is wanted.
pub(super) struct Request<'a> {
    pub obstacles: &'a ObstacleMap,
    pub settings: &'a InspectSettings,
    pub start: Vec3,
    pub facing: Vec3,
    pub end: Vec3,
}

impl Request<'_> {
    /// The optimiser's path, or else the sampler's way that it started from, which is clear.
    fn unless_unsafe(&self, improved: Vec<Vec3>, way: Vec<Vec3>) -> Vec<Vec3> {
        if self.obstacles.is_path_safe(&improved, None) { improved } else { way }
    }
}

impl Pathfinder {
    pub fn new(seed: u64, is_cloud_known: bool) -> Self {
        let first_starts = if is_cloud_known { KNOWN_STARTS } else { 1 };
        Self { random: Random::seed_from_u64(seed), first_starts, last: Vec::new(), was_direct: false }
    }

    pub fn rest_of_last(&self, here: Vec3) -> Vec<Vec3> {
        self.last.first().map_or(Vec::new(), |first| remaining_path(&self.last, here, 3.0 * (here - first).norm()))
    }

    /// Straight for the end, and whether the optimiser needed a new start.
    pub fn direct(&mut self, request: &Request<'_>) -> Result<Option<(Vec<Vec3>, bool)>, EngineError> {
        let &Request { obstacles, settings, start, facing, end } = request;
        let space = obstacles.space();
        let mut dead_ends = Vec::new();
        let mut optimiser = Optimiser { space, settings, facing, aim: None };
        let is_warm = self.was_direct && !space.allows(start, end);
        if is_warm {
            let mut old = [vec![start], beyond(&self.rest_of_last(start), settings.spacing)].concat();
            old.splice(old.len() - 1.., [end]);
            let improved = optimiser.improve(&old)?;
            if let Some(path) = [&improved, &old].into_iter().find(|path| obstacles.is_path_safe(path, None)) {
                return Ok(Some((self.keep(path.clone(), true), false)));
            }
            dead_ends.extend(improved.windows(2).filter_map(|leg| {
                Some(nearest_on_leg(leg[0], leg[1], space.known.nearest(leg[0], leg[1], space.clearance / 2.0)?.0))
            }));
        }
        let mut sampler = Sampler { space, dead_ends, random: &mut self.random };
        let mut paths = Vec::new();
        for _ in 0..if self.last.is_empty() && !space.allows(start, end) { self.first_starts } else { 1 } {
            let Some(way) = sampler.way(start, end, &self.last, DIRECT) else { break };
            paths.push(request.unless_unsafe(optimiser.improve(&way)?, way));
        }
        let shortest = paths.into_iter().min_by(|a, b| path_length(a).total_cmp(&path_length(b)));
        Ok(shortest.map(|path| (self.keep(path, true), is_warm)))
    }

    /// Through the viewpoints that there is a way to. The others are given up.
    pub fn touring(
        &mut self,
        request: &Request<'_>,
        choice: &Choice,
        seeker: &mut Seeker,
    ) -> Result<Option<Vec<Vec3>>, EngineError> {
        let &Request { obstacles, settings, start, facing, end } = request;
        let space = obstacles.space();
        let mut way = vec![start];
        let mut stops = Vec::new();
        let mut sampler = Sampler { space, dead_ends: Vec::new(), random: &mut self.random };
        for &(key, viewpoint) in &choice.stops {
            let Some(leg) = sampler.way(way[way.len() - 1], viewpoint, &[], TO_VIEWPOINT) else {
                seeker.targets.give_up(key);
                continue;
            };
            way.extend(&leg[1..]);
            stops.push(way.len() - 1);
        }
        let Some(&first) = stops.first() else { return Ok(None) };
        let Some(home) = sampler.way(way[way.len() - 1], end, &self.last, HOME) else { return Ok(None) };
        way.extend(&home[1..]);

        let aim = seeker.aim(&choice.objectives);
        let reach = aim.reach;
        let mut optimiser = Optimiser { space, settings, facing, aim: Some(aim) };
        let mut improved = optimiser.improve(&way)?;
        // Length can pull a spur of the path off its objective, though the tour has found that spur worth its length.
        if (remaining_path(&improved, way[first], f64::MAX)[0] - way[first]).norm() > reach {
            improved = [&optimiser.improve(&way[..=first])?, &way[first + 1..]].concat();
        }
        Ok(Some(self.keep(request.unless_unsafe(improved, way), false)))
    }

    fn keep(&mut self, path: Vec<Vec3>, is_direct: bool) -> Vec<Vec3> {
        self.last = path.clone();
        self.was_direct = is_direct;
        path
    }
}
