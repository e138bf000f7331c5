use std::{sync::Arc, time::Duration};

use viewcast_core::{Pose, Transform, limits::COORDINATE};
use viewcast_hal::{BaseLimits, DeviceError, Navigation, Reading, Stamped};

use super::{RosNode, Shared, inbox::Inbox, routes::RouteNews};
use crate::{
    OpenError,
    waiting::{after, lock},
};

/// Metres of path over which its direction is taken, since a planner's grid makes it zig-zag.
const BEARING_SPAN: f64 = 0.5;

/// The odometry and the path of the rover's own navigation, for the ground below the mast.
pub struct RosNavigation {
    shared: Arc<Shared>,
    limits: BaseLimits,
    /// How many poses had been heard when the last was given.
    given: u64,
}

impl RosNode {
    /// Waits for the odometry.
    pub fn navigation(&self, limits: BaseLimits) -> Result<RosNavigation, OpenError> {
        let shared = &self.shared;
        let ros = &self.shared.settings;
        let first = shared.first(&ros.odometry, ros.state_qos, |inbox| {
            inbox.odometry_skew.complaint(&ros.odometry).map(Err).or(inbox.poses.back().map(|_| Ok(())))
        })?;
        first.map_err(DeviceError::Unavailable)?;
        Ok(RosNavigation { shared: shared.clone(), limits, given: 0 })
    }
}

impl RosNavigation {
    fn below_mast(&self, body: Pose) -> Pose {
        let offset = &self.shared.settings.mast_offset_m;
        let [x, y, _] = Transform::from(body).apply([offset[0], offset[1], 0.0]);
        Pose { x, y, ..body }
    }

    /// The last pose, if a simulator's clock has stood still since `asked`. Its rover has then not moved.
    fn while_paused(&self, at: Option<Duration>, asked: Duration) -> Option<(Duration, Pose, u64)> {
        let is_paused = self.shared.settings.use_sim_time && self.shared.context.now() == asked;
        let &(time, pose) = lock(&self.shared.inbox).poses.back().filter(|_| is_paused)?;
        Some((at.unwrap_or(time), pose, self.given))
    }

    fn why_none(&self) -> DeviceError {
        let topic = &self.shared.settings.odometry;
        let complaint = lock(&self.shared.inbox).odometry_skew.complaint(topic);
        DeviceError::Unavailable(complaint.unwrap_or_else(|| format!("its odometry has stopped on {topic}")))
    }

    /// Where the mast will be when the body is at each place.
    fn shifted(&self, places: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let mut ahead = 0;
        let mut heading = None;
        let shift = |(index, &[x, y]): (usize, &[f64; 2])| {
            let span = |to: usize| (places[to][0] - x).hypot(places[to][1] - y);
            ahead = (ahead.max(index)..places.len()).find(|&to| span(to) >= BEARING_SPAN).unwrap_or(places.len() - 1);
            if span(ahead) >= BEARING_SPAN || heading.is_none() {
                heading = Some((places[ahead][1] - y).atan2(places[ahead][0] - x));
            }
            let Pose { x, y, .. } = self.below_mast(Pose { x, y, heading: heading.unwrap_or(0.0) });
            [x, y]
        };
        places.iter().enumerate().map(shift).collect()
    }
}

impl Navigation for RosNavigation {
    fn limits(&self) -> BaseLimits {
        self.limits
    }

    fn pose(&mut self, at: Option<Duration>, timeout: Duration) -> Reading<Pose> {
        let find = |inbox: &mut Inbox| match at {
            Some(time) => Some((time, inbox.pose_at(time)?, self.given)),
            None => {
                inbox.poses.back().filter(|_| inbox.poses_heard > self.given).map(|it| (it.0, it.1, inbox.poses_heard))
            }
        };
        let asked = self.shared.context.now();
        let found = self.shared.watch(after(timeout), find)?;
        let (time, pose, heard) = match found {
            Some(found) => found,
            None => self.while_paused(at, asked).ok_or_else(|| self.why_none())?,
        };
        self.given = heard;
        Ok(Stamped { time, value: self.below_mast(pose) })
    }

    /// A path in another frame waits until the transforms join that to the odometry's.
    fn new_route(&mut self, _: Duration) -> Result<Option<Vec<[f64; 2]>>, DeviceError> {
        let mut inbox = lock(&self.shared.inbox);
        let path = match inbox.routes.news.take() {
            None => return Ok(None),
            Some(RouteNews::Cancelled) => return Ok(Some(Vec::new())),
            // The route ends where the base is, however far the navigation lets that be from its goal.
            Some(RouteNews::Arrived) => {
                let here = inbox.poses.back().map(|&(_, body)| self.below_mast(body));
                return Ok(here.map(|here| vec![[here.x, here.y]]));
            }
            Some(RouteNews::Path(path)) => path,
        };

        let frame = if path.poses.is_empty() { "" } else { &path.header.frame_id };
        let Some(into_odometry) = inbox.to_odometry_from(frame) else {
            let odometry = &inbox.odometry_frame;
            inbox.warning = Some(format!(
                "the path is in the frame {frame:?}, which ros.tf and ros.tf_static do not join to {odometry:?}"
            ));
            inbox.routes.news = Some(RouteNews::Path(path));
            return Ok(None);
        };
        let moved = path.poses.iter().map(|it| into_odometry.apply(Transform::from(&it.pose).translation));
        let places: Vec<_> = moved.map(|[x, y, _]| [x, y]).collect();
        if !places.as_flattened().iter().all(|metres| metres.abs() <= COORDINATE / 2.0) {
            inbox.warning = Some("a path with a place that is no number, or is out of range, is passed over".into());
            return Ok(None);
        }
        Ok(Some(self.shifted(&places)))
    }
}
