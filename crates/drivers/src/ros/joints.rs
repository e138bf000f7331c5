//! A mast driver for ROS 2. It publishes `JointTrajectory` commands and reads `JointState`, as
//! `joint_trajectory_controller` expects.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use viewcast_core::InvalidInput;
use viewcast_formats::ros::{Header, JointTrajectory};
use viewcast_hal::DeviceError;

use super::{POLL_INTERVAL, RosNode, Shared};
use crate::{
    Context, OpenError, PanTilt, PanTiltSettings,
    mast::axes::{Axes, AxisCapabilities, ProtocolError, Status},
    waiting::{deadline_after, lock, sleep_within},
};

/// Joint states older than this say nothing about where the mast is.
const MAX_STATE_AGE: Duration = Duration::from_millis(600);
/// A controller joins two points at rest by a cubic, whose top speed is this many times its mean.
const PEAK_TO_MEAN_SPEED: f64 = 1.5;
const MIN_MOVE_TIME: Duration = Duration::from_millis(100);

struct Joints {
    shared: Arc<Shared>,
    slew_rate: f64,
    /// When the joint states that were last returned had arrived. If the two came separately, this is the earlier time.
    last_arrival: Instant,
    last_move: Option<CommandedMove>,
}

struct CommandedMove {
    from: [f64; 2],
    to: [f64; 2],
    started: Instant,
    duration: Duration,
}

impl RosNode {
    /// Waits for the joints' states, and for a controller to subscribe. No topic reports their limits, so the settings
    /// must give them.
    pub fn mast(&self, settings: &PanTiltSettings) -> Result<PanTilt, OpenError> {
        if settings.axes.iter().any(|axis| axis.range.is_none()) {
            return Err(InvalidInput::new("pan_limits", "and tilt_limits must be given for a mast on ROS").into());
        }

        let shared = &self.shared;
        let ros = &self.shared.settings;
        shared.wait_for_first(&ros.joint_states, ros.state_qos, |inbox| inbox.joint_names.first().map(drop))?;
        if shared.poll_until(shared.startup_deadline, |inbox| inbox.joints[0].and(inbox.joints[1]))?.is_none() {
            let received = Vec::from_iter(lock(&shared.inbox).joint_names.clone());
            let reason =
                format!("ros.joints are {:?}, and {} has positions of {received:?}", ros.joints, ros.joint_states);
            return Err(DeviceError::Failed(reason).into());
        }
        if shared.poll_until(shared.startup_deadline, |inbox| (inbox.command_subscribers > 0).then_some(()))?.is_none()
        {
            let reason = format!("nothing listens on {}; check its name, and ros.command_qos", ros.mast_command);
            return Err(DeviceError::Failed(reason).into());
        }

        let joints = Joints {
            shared: shared.clone(),
            slew_rate: settings.slew_rate / PEAK_TO_MEAN_SPEED,
            last_arrival: Instant::now(),
            last_move: None,
        };
        PanTilt::with_axes(Box::new(joints), settings, &shared.context)
    }
}

impl Joints {
    /// Waits for both joints' states to arrive after `since`. Returns their angles, and the earlier of their arrival
    /// times.
    fn angles(&self, since: Instant, deadline: Instant) -> Result<([f64; 2], Instant), ProtocolError> {
        let deadline = deadline.min(deadline_after(MAX_STATE_AGE));
        loop {
            let joints = lock(&self.shared.inbox).joints;
            if let [Some((pan, pan_arrival)), Some((tilt, tilt_arrival))] = joints {
                let arrival = pan_arrival.min(tilt_arrival);
                if arrival > since && arrival.elapsed() < MAX_STATE_AGE {
                    return Ok(([pan, tilt], arrival));
                }
            }
            if Instant::now() >= deadline {
                return Err(ProtocolError::Link(format!(
                    "its states have stopped on {}",
                    self.shared.settings.joint_states
                )));
            }
            sleep_within(POLL_INTERVAL, deadline);
        }
    }

    /// Publishes a trajectory with one point. Its stamp is zero, which starts it at once.
    fn go_to(&self, goal: [f64; 2], duration: Duration) -> Result<(), ProtocolError> {
        let ros = &self.shared.settings;
        let publisher = self.shared.publishers.command.as_ref();
        let command = JointTrajectory::to(Header::default(), &ros.joints, goal, duration.max(MIN_MOVE_TIME));
        let sent = publisher.and_then(|publisher| publisher.publish(command).ok());
        sent.ok_or_else(|| ProtocolError::Link(format!("a command cannot be sent on {}", ros.mast_command)))
    }
}

impl Axes for Joints {
    fn connect(&mut self, _: Instant) -> Result<(), ProtocolError> {
        Ok(())
    }

    fn configure(&mut self, settings: &PanTiltSettings, _: Instant) -> Result<[AxisCapabilities; 2], ProtocolError> {
        Ok([AxisCapabilities { range: [-1e3, 1e3], rate: self.slew_rate, tolerance: settings.tolerance }; 2])
    }

    fn start(&mut self, goal: [f64; 2], deadline: Instant) -> Result<(), ProtocolError> {
        let ([pan, tilt], _) = self.angles(self.last_arrival, deadline)?;
        let seconds = (goal[0] - pan).abs().max((goal[1] - tilt).abs()) / self.slew_rate;
        let duration = Duration::try_from_secs_f64(seconds).unwrap_or_default();
        self.last_move = Some(CommandedMove { from: [pan, tilt], to: goal, started: Instant::now(), duration });
        self.go_to(goal, duration)
    }

    fn status(&mut self, deadline: Instant) -> Result<Status, ProtocolError> {
        let (angles, received) = self.angles(self.last_arrival, deadline)?;
        self.last_arrival = received;
        Ok(Status { angles, is_moving: false })
    }

    /// Holds the mast where its last move should have brought it by now, since there are no states to go by.
    /// Controllers refuse an empty trajectory.
    fn emergency_stop(&mut self) {
        let Some(CommandedMove { from, to, started, duration }) = self.last_move.take() else { return };
        let elapsed = started.elapsed();
        if elapsed < duration {
            let t = elapsed.div_duration_f64(duration);
            let on_cubic = [0, 1].map(|i| from[i] + (to[i] - from[i]) * t * t * (3.0 - 2.0 * t));
            _ = self.go_to(on_cubic, Duration::ZERO);
        }
    }

    fn stop(&mut self, deadline: Instant) -> Result<(), ProtocolError> {
        let (angles, _) = self.angles(self.last_arrival, deadline)?;
        self.go_to(angles, Duration::ZERO)?;
        self.last_move = None;
        Ok(())
    }

    fn reset(&mut self, _: &Context, _: Instant) -> Result<(), ProtocolError> {
        Err(ProtocolError::Fatal("a mast on ROS is reset through its own driver".into()))
    }

    fn identity(&self) -> String {
        format!("the joints {:?} on {}", self.shared.settings.joints, self.shared.settings.mast_command)
    }
}
