//! A mast that takes `JointTrajectory` and answers with `JointState`, as `joint_trajectory_controller` does.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use viewcast_core::InvalidInput;
use viewcast_formats::ros::{Header, JointTrajectory};
use viewcast_hal::DeviceError;

use super::{POLL, RosNode, Shared};
use crate::{
    Context, OpenError, PanTilt, PanTiltSettings,
    mast::axes::{Axes, Fault, Reach, Status},
    waiting::{after, lock, nap},
};

/// Joint states older than this say nothing of where the mast is.
const STALE: Duration = Duration::from_millis(600);
/// A controller joins two points at rest by a cubic, whose top speed is this many times its mean.
const PEAK: f64 = 1.5;
const SHORTEST_MOVE: Duration = Duration::from_millis(100);

struct Joints {
    shared: Arc<Shared>,
    slew_rate: f64,
    /// When the older of the two angles that were last given had come.
    given: Instant,
    /// The last move's two ends, its start and its length.
    last_move: Option<([[f64; 2]; 2], Instant, Duration)>,
}

impl RosNode {
    /// Waits for the joints' states, and for a controller to listen. No topic tells their limits, so the settings must.
    pub fn mast(&self, settings: &PanTiltSettings) -> Result<PanTilt, OpenError> {
        if settings.axes.iter().any(|axis| axis.range.is_none()) {
            return Err(InvalidInput::new("pan_limits", "and tilt_limits must be given for a mast on ROS").into());
        }
        let shared = &self.shared;
        let ros = &self.shared.settings;
        shared.first(&ros.joint_states, ros.state_qos, |inbox| inbox.joint_names.first().map(drop))?;
        if shared.watch(shared.ready_by, |inbox| inbox.joints[0].and(inbox.joints[1]))?.is_none() {
            let heard = Vec::from_iter(lock(&shared.inbox).joint_names.clone());
            let why = format!("ros.joints are {:?}, and {} has positions of {heard:?}", ros.joints, ros.joint_states);
            return Err(DeviceError::Failed(why).into());
        }
        if shared.watch(shared.ready_by, |inbox| (inbox.command_listeners > 0).then_some(()))?.is_none() {
            let why = format!("nothing listens on {}; check its name, and ros.command_qos", ros.mast_command);
            return Err(DeviceError::Failed(why).into());
        }
        let joints = Joints {
            shared: shared.clone(),
            slew_rate: settings.slew_rate / PEAK,
            given: Instant::now(),
            last_move: None,
        };
        PanTilt::on(Box::new(joints), settings, &shared.context)
    }
}

impl Joints {
    /// Once both have come after `since`.
    fn angles(&self, since: Instant, until: Instant) -> Result<([f64; 2], Instant), Fault> {
        let until = until.min(after(STALE));
        loop {
            match lock(&self.shared.inbox).joints {
                [Some((pan, a)), Some((tilt, b))] if a.min(b) > since && a.min(b).elapsed() < STALE => {
                    return Ok(([pan, tilt], a.min(b)));
                }
                _ if Instant::now() < until => (),
                _ => {
                    return Err(Fault::Link(format!(
                        "its states have stopped on {}",
                        self.shared.settings.joint_states
                    )));
                }
            }
            nap(POLL, until);
        }
    }

    /// A stamp of zero starts it at once.
    fn go_to(&self, goal: [f64; 2], taking: Duration) -> Result<(), Fault> {
        let ros = &self.shared.settings;
        let outlet = self.shared.outlets.command.as_ref();
        let command = JointTrajectory::to(Header::default(), &ros.joints, goal, taking.max(SHORTEST_MOVE));
        let sent = outlet.and_then(|outlet| outlet.publish(command).ok());
        sent.ok_or_else(|| Fault::Link(format!("a command cannot be sent on {}", ros.mast_command)))
    }
}

impl Axes for Joints {
    fn connect(&mut self, _: Instant) -> Result<(), Fault> {
        Ok(())
    }

    fn describe(&mut self, settings: &PanTiltSettings, _: Instant) -> Result<[Reach; 2], Fault> {
        Ok([Reach { range: [-1e3, 1e3], rate: self.slew_rate, tolerance: settings.tolerance }; 2])
    }

    fn start(&mut self, goal: [f64; 2], until: Instant) -> Result<(), Fault> {
        let ([pan, tilt], _) = self.angles(self.given, until)?;
        let seconds = (goal[0] - pan).abs().max((goal[1] - tilt).abs()) / self.slew_rate;
        let taking = Duration::try_from_secs_f64(seconds).unwrap_or_default();
        self.last_move = Some(([[pan, tilt], goal], Instant::now(), taking));
        self.go_to(goal, taking)
    }

    fn status(&mut self, until: Instant) -> Result<Status, Fault> {
        let (angles, heard) = self.angles(self.given, until)?;
        self.given = heard;
        Ok(Status { angles, is_moving: false })
    }

    /// With no states to go by, it is held where its last move should have brought it. Controllers refuse an empty one.
    fn shout_stop(&mut self) {
        if let Some(([from, to], started, taking)) = self.last_move.take().filter(|it| it.1.elapsed() < it.2) {
            let share = started.elapsed().div_duration_f64(taking).min(1.0);
            _ = self.go_to(
                [0, 1].map(|i| from[i] + (to[i] - from[i]) * share * share * (3.0 - 2.0 * share)),
                Duration::ZERO,
            );
        }
    }

    fn stop(&mut self, until: Instant) -> Result<(), Fault> {
        self.go_to(self.angles(self.given, until)?.0, Duration::ZERO).map(|()| self.last_move = None)
    }

    fn reset(&mut self, _: &Context, _: Instant) -> Result<(), Fault> {
        Err(Fault::Fatal("a mast on ROS is reset through its own driver".into()))
    }

    fn identity(&self) -> String {
        format!("the joints {:?} on {}", self.shared.settings.joints, self.shared.settings.mast_command)
    }
}
