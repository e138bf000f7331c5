//! Reads the pose and the planned route of a rover's own navigation stack, such as Nav2, from its ROS 2 odometry and
//! path topics. Both are shifted from the rover's origin to the ground below the mast.

use std::{sync::Arc, time::Duration};

use viewcast_core::{Pose, Transform, limits::COORDINATE};
use viewcast_hal::{BaseLimits, DeviceError, Navigation, Reading, Stamped};

use super::{RosNode, Shared, inbox::Inbox, routes::RouteUpdate};
use crate::{
    OpenError,
    waiting::{deadline_after, lock},
};

/// Metres of path over which the heading is measured, since a planner's grid makes the path zig-zag.
const HEADING_LOOKAHEAD: f64 = 0.5;

/// The odometry and the path of the rover's own navigation, shifted to the point on the ground below the mast.
pub struct RosNavigation {
    shared: Arc<Shared>,
    limits: BaseLimits,
    /// How many poses had been received when the last one was returned.
    poses_at_last_call: u64,
}

impl RosNode {
    /// Waits for the odometry.
    pub fn navigation(&self, limits: BaseLimits) -> Result<RosNavigation, OpenError> {
        let shared = &self.shared;
        let ros = &self.shared.settings;
        let outcome = shared.wait_for_first(&ros.odometry, ros.state_qos, |inbox| {
            match inbox.odometry_skew.clock_error(&ros.odometry) {
                Some(problem) => Some(Err(problem)),
                None => inbox.poses.back().map(|_| Ok(())),
            }
        })?;
        outcome.map_err(DeviceError::Unavailable)?;
        Ok(RosNavigation { shared: shared.clone(), limits, poses_at_last_call: 0 })
    }
}

impl RosNavigation {
    fn below_mast(&self, body: Pose) -> Pose {
        let offset = &self.shared.settings.mast_offset_m;
        let [x, y, _] = Transform::from(body).apply([offset[0], offset[1], 0.0]);
        Pose { x, y, ..body }
    }

    /// The last pose, if a simulator's clock has stood still since `call_time`. Its rover has then not moved.
    fn pose_if_paused(&self, at: Option<Duration>, call_time: Duration) -> Option<(Duration, Pose, u64)> {
        let is_paused = self.shared.settings.use_sim_time && self.shared.context.now() == call_time;
        let &(time, pose) = lock(&self.shared.inbox).poses.back().filter(|_| is_paused)?;
        Some((at.unwrap_or(time), pose, self.poses_at_last_call))
    }

    fn timeout_error(&self) -> DeviceError {
        let topic = &self.shared.settings.odometry;
        let clock_error = lock(&self.shared.inbox).odometry_skew.clock_error(topic);
        DeviceError::Unavailable(clock_error.unwrap_or_else(|| format!("its odometry has stopped on {topic}")))
    }

    /// Converts the body's waypoints to the mast's, with the body facing along the path.
    fn mast_waypoints(&self, waypoints: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let mut ahead = 0;
        let mut heading = None;
        let to_mast = |(index, &[x, y]): (usize, &[f64; 2])| {
            let distance_to = |to: usize| (waypoints[to][0] - x).hypot(waypoints[to][1] - y);
            ahead = (ahead.max(index)..waypoints.len())
                .find(|&to| distance_to(to) >= HEADING_LOOKAHEAD)
                .unwrap_or(waypoints.len() - 1);
            if distance_to(ahead) >= HEADING_LOOKAHEAD || heading.is_none() {
                heading = Some((waypoints[ahead][1] - y).atan2(waypoints[ahead][0] - x));
            }
            let Pose { x, y, .. } = self.below_mast(Pose { x, y, heading: heading.unwrap_or(0.0) });
            [x, y]
        };
        waypoints.iter().enumerate().map(to_mast).collect()
    }
}

impl Navigation for RosNavigation {
    fn limits(&self) -> BaseLimits {
        self.limits
    }

    fn pose(&mut self, at: Option<Duration>, timeout: Duration) -> Reading<Pose> {
        let find = |inbox: &mut Inbox| match at {
            Some(time) => Some((time, inbox.pose_at(time)?, self.poses_at_last_call)),
            None => {
                let &(time, pose) = inbox.poses.back()?;
                (inbox.poses_received > self.poses_at_last_call).then_some((time, pose, inbox.poses_received))
            }
        };

        let call_time = self.shared.context.now();
        let found = self.shared.poll_until(deadline_after(timeout), find)?;
        let (time, pose, pose_count) = match found {
            Some(found) => found,
            None => self.pose_if_paused(at, call_time).ok_or_else(|| self.timeout_error())?,
        };
        self.poses_at_last_call = pose_count;
        Ok(Stamped { time, value: self.below_mast(pose) })
    }

    /// A path in another frame is held back until the transforms connect that frame to the odometry's.
    fn new_route(&mut self, _: Duration) -> Result<Option<Vec<[f64; 2]>>, DeviceError> {
        let mut inbox = lock(&self.shared.inbox);
        let path = match inbox.routes.pending_update.take() {
            None => return Ok(None),
            Some(RouteUpdate::Cancelled) => return Ok(Some(Vec::new())),
            // The route ends where the base is, however far the navigation lets that be from its goal.
            Some(RouteUpdate::Arrived) => {
                let here = inbox.poses.back().map(|&(_, body)| self.below_mast(body));
                return Ok(here.map(|here| vec![[here.x, here.y]]));
            }
            Some(RouteUpdate::Path(path)) => path,
        };

        let frame = if path.poses.is_empty() { "" } else { &path.header.frame_id };
        let Some(odometry_from_path) = inbox.odometry_from(frame) else {
            let odometry = &inbox.odometry_frame;
            inbox.warning = Some(format!(
                "the path is in the frame {frame:?}, which ros.tf and ros.tf_static do not join to {odometry:?}"
            ));
            inbox.routes.pending_update = Some(RouteUpdate::Path(path));
            return Ok(None);
        };

        let positions = path.poses.iter().map(|it| odometry_from_path.apply(Transform::from(&it.pose).translation));
        let waypoints: Vec<_> = positions.map(|[x, y, _]| [x, y]).collect();
        if !waypoints.as_flattened().iter().all(|metres| metres.abs() <= COORDINATE / 2.0) {
            inbox.warning = Some("a path with a position that is not a number, or is out of range, is ignored".into());
            return Ok(None);
        }
        Ok(Some(self.mast_waypoints(&waypoints)))
    }
}
