//! Keeps the rover's place along its route, and cuts the next stretch from it.

use viewcast_core::{InvalidInput, Path, Pose, Transform, Waypoint, limits::COORDINATE, shorter_way};
use viewcast_hal::Move;

use super::{Course, DriveSettings};
use crate::{
    PlanError,
    geometry::{bearing, distance, lerp, nearest_fraction},
    mast::Step,
    route::{self, FreeSpace, Obstacle},
};

/// Radians of turn at the start of a stretch that only correct the heading, and that the mast's plan does not wait for.
const CORRECTION: f64 = 0.1;
/// Corners of a stretch are at least this share of the longest step apart, so that a dense path is not all turns.
const SPACING: f64 = 0.25;
/// A base that drives itself is expected to turn on the spot if its route lies this many radians to the side.
const SHARP: f64 = 1.0;

pub(super) struct Follower {
    /// Each place of the route, and its metres from the route's start.
    route: Vec<([f64; 2], f64)>,
    along: f64,
    avoids_obstacles: bool,
}

/// The way ahead as far as the horizon.
pub(super) struct Stretch {
    /// With headings, so that each corner is a turn on the spot.
    pub path: Path,
    /// Radians that the body turns before the path starts.
    pub correction: f64,
}

impl Follower {
    pub fn new(start: Pose, course: &Course) -> Result<Self, InvalidInput> {
        let mut follower = Self { route: Vec::new(), along: 0.0, avoids_obstacles: matches!(course, Course::To(_)) };
        let places = match course {
            Course::To(goal) => vec![Waypoint::new(goal[0], goal[1])],
            Course::Along(path) => path.waypoints().to_vec(),
        };
        let places = places.iter().map(|point| [point.x, point.y]);
        follower.take(&Path::through(&[[start.x, start.y]].into_iter().chain(places).collect::<Vec<_>>())?);
        Ok(follower)
    }

    /// For a route of someone else's, which may start behind the rover and may be a single place.
    pub fn joined_at(here: [f64; 2], places: &[[f64; 2]]) -> Result<Self, InvalidInput> {
        let anywhere = |&metres: &f64| InvalidInput::check("a place of the route", metres, -COORDINATE..=COORDINATE);
        places.as_flattened().iter().try_for_each(anywhere)?;
        let mut follower = Self { route: Vec::new(), along: 0.0, avoids_obstacles: false };
        follower.take_places((places.len() == 1).then_some(here).into_iter().chain(places.iter().copied()));
        follower.catch_up(here, f64::INFINITY);
        Ok(follower)
    }

    fn take(&mut self, path: &Path) {
        self.take_places(path.waypoints().iter().map(|point| [point.x, point.y]));
    }

    fn take_places(&mut self, places: impl Iterator<Item = [f64; 2]>) {
        self.route = Vec::new();
        self.along = 0.0;
        for place in places {
            self.route.push((place, self.route.last().map_or(0.0, |&(last, along)| along + distance(last, place))));
        }
    }

    pub fn goal(&self) -> [f64; 2] {
        self.end().0
    }

    /// A route that comes back to its start has not ended there at first.
    pub fn ends_near(&self, here: [f64; 2], tolerance: f64, max_step: f64) -> bool {
        distance(here, self.goal()) <= tolerance && self.remaining(here) <= tolerance + max_step
    }

    fn end(&self) -> ([f64; 2], f64) {
        self.route[self.route.len() - 1]
    }

    /// Metres still to go from a place beside the route.
    pub fn remaining(&self, here: [f64; 2]) -> f64 {
        (self.end().1 - self.along).max(distance(here, self.end().0))
    }

    /// Finds a new route if an obstacle is now in the way. It keeps a little more clearance than it must, so that
    /// slip does not call for another at once.
    pub fn avoid(&mut self, here: [f64; 2], obstacles: &[Obstacle], settings: &DriveSettings) -> Result<(), PlanError> {
        let space = FreeSpace::new(here, obstacles, settings.clearance);
        let goal = self.end().0;
        let ahead = || self.route.iter().filter(|(_, along)| *along > self.along).map(|(place, _)| *place);
        if self.avoids_obstacles && ![here].into_iter().chain(ahead()).zip(ahead()).all(|(a, b)| space.is_free(a, b)) {
            let find = |share: f64| route::find(here, goal, obstacles, share * settings.clearance, settings.mast.seed);
            self.take(&find(1.2).or_else(|_| find(1.0))?);
        }
        Ok(())
    }

    pub fn stretch(&self, pose: Pose, settings: &DriveSettings) -> Result<Stretch, InvalidInput> {
        let spacing = SPACING * settings.mast.max_step;
        let end = self.along + settings.horizon;
        let first = self.route.partition_point(|&(_, along)| along <= self.along);
        let corners = self.route[first..].iter().take_while(|(_, along)| *along < end.min(self.end().1));
        let mut places = vec![[pose.x, pose.y]];
        for &(place, _) in corners {
            if distance(places[places.len() - 1], place) >= spacing {
                places.push(place);
            }
        }
        if places.len() > 1 && distance(places[places.len() - 1], self.place_at(end)) < spacing {
            places.pop();
        }
        places.push(self.place_at(end));

        let turn = shorter_way(bearing(places[0], places[1]) - pose.heading);
        let correction = if turn.abs() < CORRECTION { turn } else { 0.0 };
        let legs =
            places.windows(2).flat_map(|leg| [leg[0], leg[1]].map(|place| facing(place, bearing(leg[0], leg[1]))));
        Ok(Stretch {
            path: Path::new([facing(places[0], pose.heading + correction)].into_iter().chain(legs).collect())?,
            correction,
        })
    }

    /// The way ahead for a base that drives itself, and so rounds its corners and drifts back to its route.
    pub fn sweep(
        &self,
        pose: Pose,
        world_from_route: &Transform,
        settings: &DriveSettings,
    ) -> Result<Path, InvalidInput> {
        let length = settings.horizon.min(self.end().1 - self.along);
        let legs = (length / settings.mast.max_step).ceil().max(1.0) as u32;
        let mut places = vec![[pose.x, pose.y]];
        places.extend((1..=legs).map(|leg| self.place_at(self.along + length * f64::from(leg) / f64::from(legs))));
        let is_sharp = shorter_way(bearing(places[0], places[1]) - pose.heading).abs() > SHARP;
        let headings = places.windows(2).map(|leg| bearing(leg[0], leg[1]));
        let poses = [(places[0], pose.heading)]
            .into_iter()
            .chain(is_sharp.then(|| (places[0], bearing(places[0], places[1]))))
            .chain(places[1..].iter().copied().zip(headings));
        let in_world = |([x, y], heading): ([f64; 2], f64)| {
            let Pose { x, y, heading } = (*world_from_route * Pose { x, y, heading }.into()).flattened();
            facing([x, y], heading)
        };
        Path::new(poses.map(in_world).collect())
    }

    /// Takes the nearest place within `reach` metres ahead. Where the route comes back to it, the earlier is right.
    pub fn catch_up(&mut self, here: [f64; 2], reach: f64) {
        self.move_within([self.along, (self.along + reach).min(self.end().1)], here, 0.05);
    }

    /// Takes the nearest place on the route, among those that `driven` metres can have led to. Where the route doubles
    /// back two are as near, and the later one is right.
    pub fn arrive(&mut self, here: [f64; 2], driven: f64) {
        let window = [0.5, 1.5].map(|share| (self.along + share * driven).min(self.end().1));
        self.move_within(window, here, -1e-3);
    }

    /// Each metre along the route counts as `toll` metres away from `here`.
    fn move_within(&mut self, window: [f64; 2], here: [f64; 2], toll: f64) {
        let first = self.route.partition_point(|&(_, along)| along < window[0]).max(1) - 1;
        let legs = self.route[first..].windows(2).take_while(|leg| leg[0].1 <= window[1]);
        let nearest = legs.map(|leg| leg[0].1 + nearest_fraction(leg[0].0, leg[1].0, here) * (leg[1].1 - leg[0].1));
        let miss = |along: &f64| distance(self.place_at(*along), here) + toll * along;
        self.along = nearest
            .map(|along| along.clamp(window[0], window[1]))
            .min_by(|a, b| miss(a).total_cmp(&miss(b)))
            .unwrap_or(self.along);
    }

    fn place_at(&self, along: f64) -> [f64; 2] {
        let next = self.route.partition_point(|point| point.1 <= along);
        match (self.route[next - 1], self.route.get(next)) {
            (a, Some(b)) => lerp(a.0, b.0, (along - a.1) / (b.1 - a.1)),
            (last, None) => last.0,
        }
    }
}

fn facing([x, y]: [f64; 2], heading: f64) -> Waypoint {
    let mut point = Waypoint::new(x, y);
    point.heading = Some(heading);
    point
}

impl Stretch {
    /// The turns and drives that bring the body to a step of a plan along it.
    pub fn moves_to(&self, step: &Step) -> Vec<Move> {
        let points = self.path.waypoints();
        let mut moves = vec![Move::Turn(self.correction)];
        let mut left = step.distance;
        let mut heading = points[0].heading.unwrap_or(0.0);
        for leg in points.windows(2) {
            let length = distance([leg[0].x, leg[0].y], [leg[1].x, leg[1].y]).min(left);
            if let Some(bearing) = leg[1].heading.filter(|_| length > 1e-9) {
                moves.extend([Move::Turn(shorter_way(bearing - heading)), Move::Drive(length)]);
                heading = bearing;
                left = left - length;
            }
        }
        moves.push(Move::Turn(shorter_way(step.view.heading - heading)));
        moves.retain(|motion| !matches!(motion, Move::Turn(angle) if angle.abs() < 1e-6));
        moves
    }
}
