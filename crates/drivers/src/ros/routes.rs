//! Whether the navigation still follows its last path. Nav2 never takes a path back: only its actions' status tells.

use std::time::{Duration, Instant};

use ros2_client::action_msgs::{GoalStatus, GoalStatusEnum};
use viewcast_formats::ros::{Path, Point};

/// For this long after a goal has ended, a path to it is one that the planner was still working on.
const STRAGGLING: Duration = Duration::from_secs(1);

#[derive(Debug, PartialEq)]
pub(super) enum RouteNews {
    Path(Path),
    Arrived,
    Cancelled,
}

#[derive(Default)]
pub(super) struct Routes {
    /// Until it is taken.
    pub news: Option<RouteNews>,
    /// The last status of each of `ros.actions`.
    goals: Vec<Option<Vec<GoalStatus>>>,
    /// The last place of the path that is in force.
    destination: Option<Point>,
    /// The same of the last one that ended, and when that was.
    ended: Option<(Point, Instant)>,
    /// A path that is taken only if a new goal follows, since the two come on topics of their own.
    held: Option<Path>,
}

fn is_active(goal: &GoalStatus) -> bool {
    matches!(goal.status, GoalStatusEnum::Accepted | GoalStatusEnum::Executing)
}

impl Routes {
    pub fn note_path(&mut self, path: Path) {
        let destination = path.poses.last().map(|last| last.pose.position.clone());
        let is_to_ended_goal =
            |(place, when): &(Point, Instant)| Some(place) == destination.as_ref() && when.elapsed() < STRAGGLING;
        if self.ended.as_ref().is_some_and(is_to_ended_goal) {
            self.held = Some(path);
            return;
        }
        self.held = None;
        self.destination = destination;
        self.news = Some(RouteNews::Path(path));
    }

    /// `action` counts in `ros.actions`. `is_old` if the status was sent a good while ago, as a latched one may be.
    pub fn note_goals(&mut self, action: usize, goals: Vec<GoalStatus>, is_old: bool) {
        self.goals.resize(self.goals.len().max(action + 1), None);
        let before = self.goals[action].replace(goals.clone());
        let is_history = is_old && before.is_none();
        let before = before.unwrap_or_default();
        let is_new = |goal: &&GoalStatus| {
            !before
                .iter()
                .any(|old| old.goal_info.goal_id == goal.goal_info.goal_id && is_active(old) == is_active(goal))
        };

        if goals.iter().filter(is_new).any(is_active) {
            self.ended = None;
            if let Some(path) = self.held.take() {
                self.note_path(path);
            }
        }

        // A goal that another replaces is aborted, and a navigator calls its controller again after a recovery.
        if self.goals[..=action].iter().flatten().flatten().any(is_active) {
            return;
        }
        match goals.iter().filter(is_new).max_by_key(|goal| goal.goal_info.stamp) {
            Some(goal) if goal.status == GoalStatusEnum::Succeeded && !is_history => self.end(RouteNews::Arrived),
            Some(_) => self.end(RouteNews::Cancelled),
            None => (),
        }
    }

    /// Does nothing if no path is in force.
    pub fn end(&mut self, how: RouteNews) {
        if let Some(destination) = self.destination.take() {
            self.ended = Some((destination, Instant::now()));
            self.news = Some(how);
        }
    }
}

#[cfg(test)]
mod tests {
    use GoalStatusEnum::*;
    use ros2_client::{
        action_msgs::{GoalId, GoalInfo},
        builtin_interfaces::Time,
    };

    use super::*;

    fn path_to(x: f64) -> Path {
        let mut path = Path { poses: vec![Default::default()], ..Default::default() };
        path.poses[0].pose.position.x = x;
        path
    }

    /// Goals in the order in which they were accepted.
    struct Server(Vec<GoalInfo>);

    impl Server {
        fn new() -> Self {
            Self((0..3).map(|time| GoalInfo { goal_id: GoalId::new_random(), stamp: Time::from_nanos(time) }).collect())
        }

        fn status(&self, states: &[GoalStatusEnum]) -> Vec<GoalStatus> {
            self.0.iter().zip(states).map(|(info, &status)| GoalStatus { goal_info: info.clone(), status }).collect()
        }
    }

    fn under_way(server: &Server) -> Routes {
        let mut routes = Routes::default();
        routes.note_goals(0, server.status(&[Executing]), false);
        routes.note_path(path_to(1.0));
        assert_eq!(routes.news.take(), Some(RouteNews::Path(path_to(1.0))));
        routes
    }

    #[test]
    fn a_route_ends_with_its_goal_and_a_late_path_does_not_revive_it() {
        let cancelled = || RouteNews::Cancelled;
        for (end, news) in [(Canceling, cancelled()), (Aborted, cancelled()), (Succeeded, RouteNews::Arrived)] {
            let server = Server::new();
            let mut routes = under_way(&server);
            routes.note_goals(0, server.status(&[end]), false);
            routes.note_path(path_to(1.0));
            assert_eq!(routes.news.take(), Some(news));

            routes.note_goals(0, server.status(&[end, Accepted]), false);
            assert_eq!(routes.news, Some(RouteNews::Path(path_to(1.0))), "the path overtook its goal's status");
        }
    }

    #[test]
    fn a_goal_that_is_replaced_or_a_controller_that_gives_up_ends_nothing() {
        let navigator = Server::new();
        let mut routes = under_way(&navigator);
        routes.note_goals(0, navigator.status(&[Aborted, Executing]), false);
        routes.note_goals(2, Server::new().status(&[Aborted]), false);
        assert_eq!(routes.news, None);

        routes.note_goals(0, navigator.status(&[Aborted, Succeeded]), false);
        assert_eq!(routes.news, Some(RouteNews::Arrived));
    }

    #[test]
    fn a_goal_that_was_reached_before_the_node_started_is_no_arrival() {
        let mut routes = Routes::default();
        routes.note_goals(0, Server::new().status(&[Succeeded]), false);
        assert_eq!(routes.news, None);

        routes.note_path(path_to(1.0));
        routes.note_goals(1, Server::new().status(&[Succeeded]), true);
        assert_eq!(routes.news, Some(RouteNews::Cancelled));
    }
}
