//! Route following for a drive. It tracks how far along its route the rover is, reroutes around obstacles, and returns
//! the stretch ahead that the next mast plan covers (up to the planning horizon).

use viewcast_core::{InvalidInput, Path, Pose, Transform, View, Waypoint, limits::COORDINATE, wrap_angle};

use super::{Course, DriveSettings, path_ahead::PathAhead};
use crate::{
    PlanError,
    geometry::{bearing, distance, lerp, nearest_fraction},
    route::{self, FreeSpace, Obstacle},
};

/// A first turn of less than this many radians only corrects the heading, and the mast's plan does not wait for it.
const MAX_HEADING_CORRECTION: f64 = 0.1;
/// Corners ahead are at least this fraction of the longest step apart, so that a dense path is not all turns.
const MIN_CORNER_SPACING: f64 = 0.25;
/// A base that drives itself is expected to turn on the spot if its route lies more than this many radians aside.
const MAX_ROLLING_TURN: f64 = 1.0;
/// A new route keeps this multiple of the obstacle clearance if it can, so that wheel slip does not force another
/// reroute at once.
const PREFERRED_CLEARANCE: f64 = 1.2;
/// A view that is within this many metres of the line through its neighbours is no corner of a plan's route.
const MAX_STRAIGHT_OFFSET: f64 = 1e-3;

pub(super) struct RouteFollower {
    route: Vec<RoutePoint>,
    /// The metres of the route that lie behind the rover.
    along: f64,
    detours: Detours,
}

/// What the rover does about an obstacle on its route.
#[derive(Clone, Copy)]
enum Detours {
    Never,
    /// It finds a new way to the goal.
    ToGoal,
    /// It goes round, and back to its route.
    Rejoin,
}

#[derive(Clone, Copy)]
struct RoutePoint {
    position: [f64; 2],
    /// The distance in metres from the route's start.
    along: f64,
}

impl RouteFollower {
    pub fn new(start: Pose, course: &Course) -> Result<Self, InvalidInput> {
        let mut points = vec![[start.x, start.y]];
        let detours = match course {
            Course::To(goal) => {
                points.push(*goal);
                Detours::ToGoal
            }
            Course::Along(path) => {
                points.extend(positions(path));
                Detours::Never
            }
            Course::Plan(views) => {
                points.extend(corners_of(views));
                Detours::Rejoin
            }
        };
        let route = measure_route(positions(&Path::through(&points)?));
        Ok(Self { route, along: 0.0, detours })
    }

    /// Follows a route from the rover's own navigation. It may start behind the rover, and may be a single point.
    pub fn joining(here: [f64; 2], points: &[[f64; 2]]) -> Result<Self, InvalidInput> {
        for &metres in points.as_flattened() {
            InvalidInput::check("a point of the route", metres, -COORDINATE..=COORDINATE)?;
        }
        let route = match *points {
            [goal] => measure_route([here, goal]),
            _ => measure_route(points.iter().copied()),
        };
        let mut follower = Self { route, along: 0.0, detours: Detours::Never };
        follower.catch_up(here, f64::INFINITY);
        Ok(follower)
    }

    pub fn goal(&self) -> [f64; 2] {
        self.route[self.route.len() - 1].position
    }

    fn length(&self) -> f64 {
        self.route[self.route.len() - 1].along
    }

    /// The remaining distance in metres from a point beside the route.
    pub fn remaining(&self, here: [f64; 2]) -> f64 {
        (self.length() - self.along).max(distance(here, self.goal()))
    }

    /// Whether the rover is at the goal. On a route that returns to its start, it must have gone round first.
    pub fn has_arrived(&self, here: [f64; 2], tolerance: f64, max_step: f64) -> bool {
        distance(here, self.goal()) <= tolerance && self.remaining(here) <= tolerance + max_step
    }

    /// Finds a new route if an obstacle is in the way.
    pub fn avoid(&mut self, here: [f64; 2], obstacles: &[Obstacle], settings: &DriveSettings) -> Result<(), PlanError> {
        let detour_end = match self.detours {
            Detours::Never => None,
            Detours::ToGoal => {
                let space = FreeSpace::new(here, obstacles, settings.clearance);
                let ahead: Vec<_> = [here].into_iter().chain(self.positions_after(self.along)).collect();
                ahead.array_windows().any(|&[from, to]| !space.is_free(from, to)).then(|| self.length())
            }
            Detours::Rejoin => {
                // A plan may pass an obstacle more closely than the rover would choose to, so long as the body fits.
                let [right, left] = settings.rig.body[1];
                let half_width = left.max(-right).max(settings.views.wheels[1]);
                self.beyond_obstacle(here, &FreeSpace::new(here, obstacles, half_width), settings)
            }
        };
        let Some(detour_end) = detour_end else { return Ok(()) };

        let find =
            |clearance: f64| route::find(here, self.position_at(detour_end), obstacles, clearance, settings.mast.seed);
        let detour = find(PREFERRED_CLEARANCE * settings.clearance).or_else(|_| find(settings.clearance))?;
        self.route = measure_route(positions(&detour).chain(self.positions_after(detour_end)));
        self.along = 0.0;
        Ok(())
    }

    /// If the route is blocked within the horizon, how far along it is clear again, with room to rejoin it.
    fn beyond_obstacle(&self, here: [f64; 2], space: &FreeSpace, settings: &DriveSettings) -> Option<f64> {
        let spacing = MIN_CORNER_SPACING * settings.mast.max_step;
        let room = settings.horizon / 2.0;
        let mut last_blocked = None;
        let mut from = here;
        let mut along = self.along;
        while along < last_blocked.map_or(self.along + settings.horizon, |blocked| blocked + room).min(self.length()) {
            along = (along + spacing).min(self.length());
            let to = self.position_at(along);
            if !space.is_free(from, to) {
                last_blocked = Some(along);
            }
            from = to;
        }
        last_blocked.map(|_| along)
    }

    fn positions_after(&self, along: f64) -> impl Iterator<Item = [f64; 2]> {
        self.route.iter().filter(move |point| point.along > along).map(|point| point.position)
    }

    /// The path for a base that Viewcast commands, which drives straight legs and turns on the spot.
    pub fn path_ahead(&self, mut pose: Pose, settings: &DriveSettings) -> Result<PathAhead, InvalidInput> {
        let spacing = MIN_CORNER_SPACING * settings.mast.max_step;
        let horizon = self.along + settings.horizon;
        let first = self.route.partition_point(|point| point.along <= self.along);

        let mut corners = vec![[pose.x, pose.y]];
        for point in self.route[first..].iter().take_while(|point| point.along < horizon.min(self.length())) {
            if distance(corners[corners.len() - 1], point.position) >= spacing {
                corners.push(point.position);
            }
        }
        let end = self.position_at(horizon);
        if corners.len() > 1 && distance(corners[corners.len() - 1], end) < spacing {
            corners.pop();
        }
        corners.push(end);

        if settings.steers_by_yaw() {
            pose.heading = bearing(corners[0], corners[1]);
        }
        let turn = wrap_angle(bearing(corners[0], corners[1]) - pose.heading);
        let heading_correction = if turn.abs() < MAX_HEADING_CORRECTION { turn } else { 0.0 };
        let mut waypoints = vec![waypoint(corners[0], pose.heading + heading_correction)];
        for &[from, to] in corners.array_windows() {
            let heading = bearing(from, to);
            waypoints.extend([waypoint(from, heading), waypoint(to, heading)]);
        }
        Ok(PathAhead { path: Path::new(waypoints)?, pose, heading_correction })
    }

    /// The path, in the world, that a base which drives itself is expected to take. Such a base rounds its corners
    /// and drifts back to its route.
    pub fn expected_path(
        &self,
        pose: Pose,
        world_from_route: &Transform,
        settings: &DriveSettings,
    ) -> Result<Path, InvalidInput> {
        let length = settings.horizon.min(self.length() - self.along);
        let legs = (length / settings.mast.max_step).ceil().max(1.0) as u32;
        let mut points = vec![[pose.x, pose.y]];
        points.extend((1..=legs).map(|leg| self.position_at(self.along + length * f64::from(leg) / f64::from(legs))));

        let mut poses = vec![pose];
        let first_heading = bearing(points[0], points[1]);
        if wrap_angle(first_heading - pose.heading).abs() > MAX_ROLLING_TURN {
            poses.push(Pose { heading: first_heading, ..pose });
        }
        for &[from, to] in points.array_windows() {
            poses.push(Pose { x: to[0], y: to[1], heading: bearing(from, to) });
        }

        let in_world = poses.into_iter().map(|pose| (*world_from_route * pose.into()).flattened());
        Path::new(in_world.map(|pose| waypoint([pose.x, pose.y], pose.heading)).collect())
    }

    /// Advances to the route's nearest point within `reach` metres ahead. If the route passes twice, the earlier pass
    /// wins.
    pub fn catch_up(&mut self, here: [f64; 2], reach: f64) {
        self.move_to_nearest(here, [self.along, (self.along + reach).min(self.length())], 0.05);
    }

    /// Advances to the nearest route point that is consistent with having driven `driven` metres. If the route doubles
    /// back, the later pass wins.
    pub fn advance(&mut self, here: [f64; 2], driven: f64) {
        let window = [0.5, 1.5].map(|factor| (self.along + factor * driven).min(self.length()));
        self.move_to_nearest(here, window, -1e-3);
    }

    /// Searches between `min` and `max` metres along the route. To break ties, each metre along it counts as `bias`
    /// metres away from `here`.
    fn move_to_nearest(&mut self, here: [f64; 2], [min, max]: [f64; 2], bias: f64) {
        let first = self.route.partition_point(|point| point.along < min).max(1) - 1;
        let legs = self.route[first..].array_windows().take_while(|[from, _]| from.along <= max);
        let candidates = legs.map(|[from, to]| {
            let fraction = nearest_fraction(from.position, to.position, here);
            (from.along + fraction * (to.along - from.along)).clamp(min, max)
        });

        let cost = |along: f64| distance(self.position_at(along), here) + bias * along;
        if let Some(along) = candidates.min_by(|&a, &b| cost(a).total_cmp(&cost(b))) {
            self.along = along;
        }
    }

    fn position_at(&self, along: f64) -> [f64; 2] {
        let next = self.route.partition_point(|point| point.along <= along);
        let from = self.route[next - 1];
        match self.route.get(next) {
            Some(to) => lerp(from.position, to.position, (along - from.along) / (to.along - from.along)),
            None => from.position,
        }
    }
}

pub(super) fn positions(path: &Path) -> impl Iterator<Item = [f64; 2]> {
    path.waypoints().iter().map(|point| [point.x, point.y])
}

/// The positions of the views, without those along a straight stretch, which a rover that is a little off it would steer for.
fn corners_of(views: &[View]) -> Vec<[f64; 2]> {
    let mut corners: Vec<[f64; 2]> = Vec::new();
    for position in views.iter().map(|view| [view.x, view.y]) {
        if let [.., before, last] = corners[..]
            && distance(lerp(before, position, nearest_fraction(before, position, last)), last) < MAX_STRAIGHT_OFFSET
        {
            corners.pop();
        }
        corners.push(position);
    }
    corners
}

fn measure_route(positions: impl IntoIterator<Item = [f64; 2]>) -> Vec<RoutePoint> {
    let mut route: Vec<RoutePoint> = Vec::new();
    for position in positions {
        let along = route.last().map_or(0.0, |last| last.along + distance(last.position, position));
        route.push(RoutePoint { position, along });
    }
    route
}

pub(super) fn waypoint([x, y]: [f64; 2], heading: f64) -> Waypoint {
    let mut point = Waypoint::new(x, y);
    point.heading = Some(heading);
    point
}
