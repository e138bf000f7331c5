use std::{sync::Arc, time::Duration};

use viewcast_core::{Pose, Transform, limits::COORDINATE};
use viewcast_hal::{BaseLimits, DeviceError, Navigation, Reading, Stamped};

use super::{RosNode, Shared, inbox::Inbox};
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
        let (shared, ros) = (&self.shared, &self.shared.settings);
        let (stamp, _) = shared.first(&ros.odometry, ros.state_qos, |inbox| inbox.poses.back().copied())?;
        shared.check_stamp(&ros.odometry, stamp)?;
        Ok(RosNavigation { shared: shared.clone(), limits, given: 0 })
    }
}

impl RosNavigation {
    fn below_mast(&self, body: Pose) -> Pose {
        let offset = &self.shared.settings.mast_offset_m;
        let [x, y, _] = Transform::from(body).apply([offset[0], offset[1], 0.0]);
        Pose { x, y, ..body }
    }

    /// Where the mast will be when the body is at each place.
    fn shifted(&self, places: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let (mut ahead, mut heading) = (0, None);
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
        let stopped =
            || DeviceError::Unavailable(format!("its odometry has stopped on {}", self.shared.settings.odometry));
        let (time, pose, heard) = self.shared.watch(after(timeout), find)?.ok_or_else(stopped)?;
        self.given = heard;
        Ok(Stamped { time, value: self.below_mast(pose) })
    }

    /// A path in another frame waits until the transforms join that to the odometry's.
    fn new_route(&mut self, _: Duration) -> Result<Option<Vec<[f64; 2]>>, DeviceError> {
        let mut inbox = lock(&self.shared.inbox);
        let Some(path) = inbox.path.take() else { return Ok(None) };
        let frame = if path.poses.is_empty() { "" } else { &path.header.frame_id };
        let Some(into_odometry) = inbox.to_odometry_from(frame) else {
            let odometry = &inbox.odometry_frame;
            inbox.warning = Some(format!(
                "the path is in the frame {frame:?}, which ros.tf and ros.tf_static do not join to {odometry:?}"
            ));
            inbox.path = Some(path);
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
