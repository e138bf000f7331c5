//! Tracks whether the rover's ROS 2 navigation is still following the last path that it published. Nav2 never withdraws
//! a path, so only the status of its actions shows that a path has ended.

use std::time::{Duration, Instant};

use ros2_client::action_msgs::{GoalStatus, GoalStatusEnum};
use viewcast_formats::ros::{Path, Point};

/// For this long after a goal has ended, a path to it is taken as a late one that the planner was still working on.
const LATE_PATH_WINDOW: Duration = Duration::from_secs(1);

#[derive(Debug, PartialEq)]
pub(super) enum RouteUpdate {
    Path(Path),
    Arrived,
    Cancelled,
}

#[derive(Default)]
pub(super) struct Routes {
    /// The latest change of route, until it is taken.
    pub pending_update: Option<RouteUpdate>,
    /// The last status of each of `ros.actions`.
    goals: Vec<Option<Vec<GoalStatus>>>,
    /// The last point of the active path.
    destination: Option<Point>,
    /// The last point of the path that ended most recently, and when it ended.
    ended: Option<(Point, Instant)>,
    /// A late path. It is used only if a new goal follows, since paths and goals come on separate topics and may be out
    /// of order.
    late_path: Option<Path>,
}

fn is_active(goal: &GoalStatus) -> bool {
    matches!(goal.status, GoalStatusEnum::Accepted | GoalStatusEnum::Executing)
}

impl Routes {
    pub fn note_path(&mut self, path: Path) {
        let destination = path.poses.last().map(|last| last.pose.position.clone());
        let is_to_ended_goal =
            |(point, when): &(Point, Instant)| Some(point) == destination.as_ref() && when.elapsed() < LATE_PATH_WINDOW;
        if self.ended.as_ref().is_some_and(is_to_ended_goal) {
            self.late_path = Some(path);
            return;
        }

        self.late_path = None;
        self.destination = destination;
        self.pending_update = Some(RouteUpdate::Path(path));
    }

    /// `action` is an index into `ros.actions`. `is_old` says that the status was sent long ago, as a latched one may
    /// have been.
    pub fn note_goals(&mut self, action: usize, goals: Vec<GoalStatus>, is_old: bool) {
        self.goals.resize(self.goals.len().max(action + 1), None);
        let before = self.goals[action].replace(goals.clone());
        let predates_node = is_old && before.is_none();
        let before = before.unwrap_or_default();

        let is_new = |goal: &&GoalStatus| {
            !before
                .iter()
                .any(|old| old.goal_info.goal_id == goal.goal_info.goal_id && is_active(old) == is_active(goal))
        };

        if goals.iter().filter(is_new).any(is_active) {
            self.ended = None;
            if let Some(path) = self.late_path.take() {
                self.note_path(path);
            }
        }

        // The route goes on while this action or one of its callers has an active goal. A goal that another replaces is
        // aborted, and a navigator calls its controller again after a recovery.
        if self.goals[..=action].iter().flatten().flatten().any(is_active) {
            return;
        }
        match goals.iter().filter(is_new).max_by_key(|goal| goal.goal_info.stamp) {
            Some(goal) if goal.status == GoalStatusEnum::Succeeded && !predates_node => self.end(RouteUpdate::Arrived),
            Some(_) => self.end(RouteUpdate::Cancelled),
            None => (),
        }
    }

    /// Ends the active path, if there is one.
    pub fn end(&mut self, update: RouteUpdate) {
        if let Some(destination) = self.destination.take() {
            self.ended = Some((destination, Instant::now()));
            self.pending_update = Some(update);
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
        assert_eq!(routes.pending_update.take(), Some(RouteUpdate::Path(path_to(1.0))));
        routes
    }

    #[test]
    fn a_route_ends_with_its_goal_and_a_late_path_does_not_revive_it() {
        let cancelled = || RouteUpdate::Cancelled;
        for (end, pending_update) in
            [(Canceling, cancelled()), (Aborted, cancelled()), (Succeeded, RouteUpdate::Arrived)]
        {
            let server = Server::new();
            let mut routes = under_way(&server);
            routes.note_goals(0, server.status(&[end]), false);
            routes.note_path(path_to(1.0));
            assert_eq!(routes.pending_update.take(), Some(pending_update));

            routes.note_goals(0, server.status(&[end, Accepted]), false);
            assert_eq!(
                routes.pending_update,
                Some(RouteUpdate::Path(path_to(1.0))),
                "the path overtook its goal's status"
            );
        }
    }

    #[test]
    fn a_goal_that_is_replaced_or_a_controller_that_gives_up_ends_nothing() {
        let navigator = Server::new();
        let mut routes = under_way(&navigator);
        routes.note_goals(0, navigator.status(&[Aborted, Executing]), false);
        routes.note_goals(2, Server::new().status(&[Aborted]), false);
        assert_eq!(routes.pending_update, None);

        routes.note_goals(0, navigator.status(&[Aborted, Succeeded]), false);
        assert_eq!(routes.pending_update, Some(RouteUpdate::Arrived));
    }

    #[test]
    fn a_goal_that_was_reached_before_the_node_started_is_no_arrival() {
        let mut routes = Routes::default();
        routes.note_goals(0, Server::new().status(&[Succeeded]), false);
        assert_eq!(routes.pending_update, None);

        routes.note_path(path_to(1.0));
        routes.note_goals(1, Server::new().status(&[Succeeded]), true);
        assert_eq!(routes.pending_update, Some(RouteUpdate::Cancelled));
    }
}
