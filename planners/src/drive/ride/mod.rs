//! The loop for a rover whose own navigation drives the base. It only points the mast, and the base never waits for it.

mod aim;
mod carried;
mod navigator;

use std::{mem::take, time::Duration};

use viewcast_core::{Path, Pointing, Pose, Transform, View};
use viewcast_engine::{Backend, Engine, EngineError};
use viewcast_hal::{Camera, Devices, Mast, Navigation, Stamped};
use viewcast_perception::{belief::Belief, odometry::Odometer};

use self::{
    aim::{Aim, progress},
    carried::Carried,
    navigator::Navigator,
};
use super::{
    DriveError, DriveSettings, Estimate, Stop, course::Follower, foresight::Foreseen, lookout, onboard::Onboard,
    pace::Timing, track::Track,
};
use crate::{geometry::distance, loops::Fault, mast::Step, rover::Shot};

/// What a mast may take to settle, and a camera to give a frame.
const SHOT_SECONDS: f64 = 0.5;
/// Metres from its goal at which a base that has come to rest has arrived. Nav2 stops within 0.25 m by its own map.
const MAX_SHORTFALL: f64 = 0.35;

/// A ride under way. Call [`step`](Self::step) for as long as the mast should be pointed.
pub struct Ride {
    onboard: Onboard,
    navigator: Navigator,
    track: Track,
    /// At the last tracked frame: the estimate, and the navigation's pose.
    last: Option<(Estimate, Pose)>,
    /// In the navigation's frame.
    route: Option<Follower>,
    aim: Option<Aim>,
}

/// What one call to [`Ride::step`] came to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum RideEvent {
    /// There is no route to plan along.
    NoRoute,
    /// A plan was made, and the mast is at its next view.
    #[non_exhaustive]
    Planned {
        /// In the navigation's frame.
        steps: Vec<Step>,
        /// As [`Stop::cut_short`].
        cut_short: Option<u32>,
    },
    /// The base has not come to that view yet.
    Waiting,
    /// A frame was taken and tracked.
    Tracked(Box<Stop>),
    /// The base is at the end of its route.
    Arrived,
}

impl Ride {
    /// Moves nothing yet. The world's frame is the navigation's as of the first frame, and drifts from it after that.
    pub fn new(
        engine: &Engine,
        (mast, camera, navigation): (impl Mast + 'static, impl Camera + 'static, impl Navigation + 'static),
        odometer: Box<dyn Odometer>,
        belief: Belief,
        settings: &DriveSettings,
    ) -> Result<Self, DriveError> {
        let devices = Devices::new(mast, camera, Carried(navigation.limits()));
        Ok(Self {
            onboard: Onboard::new(engine, devices, belief, &[], settings)?,
            navigator: Navigator::new(navigation),
            track: Track::new(odometer, None),
            last: None,
            route: None,
            aim: None,
        })
    }

    /// As [`Devices::with_grace`], for the mast and the camera.
    #[must_use]
    pub fn with_grace(self, grace: Duration) -> Self {
        Self { onboard: self.onboard.with_grace(grace), ..self }
    }

    /// As [`Devices::with_camera_grace`].
    #[must_use]
    pub fn with_camera_grace(mut self, grace: Duration) -> Self {
        self.onboard.rover = self.onboard.rover.with_camera_grace(grace);
        self
    }

    /// Does the next thing, and waits for the base no longer than half a second. The first call surveys the start.
    /// After an error the mast has been halted, and the ride is over.
    pub fn step(&mut self) -> Result<RideEvent, DriveError> {
        self.timed_step(Timing::Live)
    }

    /// As [`Drive::repeat_step`](super::Drive::repeat_step).
    #[doc(hidden)]
    pub fn repeat_step(&mut self, cut_short: Option<u32>) -> Result<RideEvent, DriveError> {
        self.timed_step(Timing::AsBefore(cut_short))
    }

    /// Metres of the route that are still to go, if there is one.
    pub fn remaining(&self) -> Option<f64> {
        self.route.as_ref().zip(self.last).map(|(route, (_, at))| route.remaining([at.x, at.y]))
    }

    /// The map so far.
    pub fn belief(&self) -> &Belief {
        &self.onboard.belief
    }

    /// Where its scores are computed now.
    pub fn backend(&self) -> Backend {
        self.onboard.foresight.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.onboard.foresight.gpu_fault()
    }

    fn timed_step(&mut self, timing: Timing) -> Result<RideEvent, DriveError> {
        self.onboard.resume(timing)?;
        let mut event = self.advance().inspect_err(|_| self.onboard.halt())?;
        match &mut event {
            RideEvent::Tracked(stop) => stop.computing = self.onboard.end_step(),
            other => self.onboard.pause(matches!(other, RideEvent::Planned { .. })),
        }
        Ok(event)
    }

    fn advance(&mut self) -> Result<RideEvent, DriveError> {
        let Some((estimate, tracked_at)) = self.last else {
            let shot = self.onboard.rover.shoot(self.onboard.settings.start_pointing())?;
            return self.observe(&shot, Foreseen::default());
        };
        self.follow_news()?;
        let tolerance = self.goal_tolerance();
        let max_step = self.onboard.settings.mast.max_step;
        if self.route.take_if(|route| route.ends_near([tracked_at.x, tracked_at.y], tolerance, max_step)).is_some() {
            self.aim = None;
            return Ok(RideEvent::Arrived);
        }
        if let Some(aim) = self.aim.take() {
            return self.await_view(aim, estimate.pointing);
        }
        let Some(route) = &self.route else {
            self.navigator.await_pose(&mut self.onboard.rover, |_| false)?;
            return Ok(RideEvent::NoRoute);
        };
        let world_from_route = self.world_from_route();
        let ahead = route.sweep(tracked_at, &world_from_route, &self.onboard.settings)?;
        if progress(tracked_at, self.pose(None)?.value) > self.onboard.settings.mast.max_step {
            // It was driven with no route, so a plan from the last frame would start in the past.
            let shot = self.onboard.rover.shoot(self.onboard.rover.nearest_allowed(estimate.pointing))?;
            return self.observe(&shot, Foreseen::default());
        }
        self.plan(&ahead, estimate, tracked_at)
    }

    fn goal_tolerance(&self) -> f64 {
        let given = self.onboard.settings.goal_tolerance;
        if self.navigator.is_at_rest() { given.max(MAX_SHORTFALL) } else { given }
    }

    fn follow_news(&mut self) -> Result<(), DriveError> {
        match self.navigator.new_route(&mut self.onboard.rover)? {
            None => (),
            Some(places) if places.is_empty() => {
                self.route = None;
                self.aim = None;
            }
            Some(places) => {
                // Where the base is now, since a route that loops may end nearer to the last frame than it starts.
                let here = self.pose(None)?.value;
                let new = Follower::joined_at([here.x, here.y], &places)?;
                // A navigation sends its route again and again. Only a new goal is worth the plan in hand.
                let shift = self.route.as_ref().map_or(f64::INFINITY, |old| distance(old.goal(), new.goal()));
                self.aim.take_if(|_| shift > self.onboard.settings.mast.max_step);
                self.route = Some(new);
            }
        }
        Ok(())
    }

    fn plan(&mut self, ahead: &Path, from: Estimate, tracked_at: Pose) -> Result<RideEvent, DriveError> {
        let needed =
            lookout::needed(&self.onboard.belief, from.world_from_body.flattened(), ahead, &self.onboard.settings)?;
        self.look(needed, (from.pointing, tracked_at))?;
        let foreseen = self.onboard.plan(ahead, from.pointing)?;
        let next = foreseen.steps[1].view;
        let target = self.onboard.rover.nearest_allowed(Pointing { pan: next.pan, tilt: next.tilt });
        let settled = Some(self.onboard.rover.point(target)?);

        let route_from_world = self.world_from_route().inverse();
        let mut steps = foreseen.steps.clone();
        for View { x, y, heading, .. } in steps.iter_mut().map(|step| &mut step.view) {
            let moved = (route_from_world * Pose { x: *x, y: *y, heading: *heading }.into()).flattened();
            *x = moved.x;
            *y = moved.y;
            *heading = moved.heading;
        }
        let event = RideEvent::Planned { steps, cut_short: foreseen.cut_short };
        self.aim = Some(Aim { foreseen, target, settled, from: tracked_at });
        Ok(event)
    }

    fn await_view(&mut self, aim: Aim, last: Pointing) -> Result<RideEvent, DriveError> {
        let goal = self.route.as_ref().map(Follower::goal);
        let tolerance = self.goal_tolerance();
        let Onboard { rover, settings, .. } = &mut self.onboard;
        let Some(at) = self.navigator.await_pose(rover, |at| aim.is_due(at, goal, tolerance, settings))? else {
            // A servo may sag or lose its power during a wait.
            self.aim = Some(Aim { settled: None, ..aim });
            return Ok(RideEvent::Waiting);
        };
        let shot = match (aim.fallback(at, last, settings), aim.settled) {
            (None, Some(settled)) => rover.expose(settled)?,
            (fallback, _) => rover.shoot(fallback.unwrap_or(aim.target))?,
        };
        self.observe(&shot, aim.foreseen)
    }

    fn observe(&mut self, shot: &Shot, foreseen: Foreseen) -> Result<RideEvent, DriveError> {
        let at = self.pose(Some(shot.time))?.value;
        let before = self.last;
        let (planned, _) = self.track.advance(&self.onboard.settings.rig, shot, at);
        self.last = Some((planned, at));
        if let Some((route, (_, was))) = self.route.as_mut().zip(before) {
            route.catch_up([at.x, at.y], 2.0 * distance([was.x, was.y], [at.x, at.y]));
        }
        if planned.failed {
            self.onboard.belief.inflate_variances();
        }
        self.fuse(shot, at)?;
        if before.is_none() {
            self.look(lookout::survey(&self.onboard.settings), (shot.pointing, at))?;
        }
        let counts = [take(&mut self.onboard.looks), 0, take(&mut self.onboard.rover.retries)];
        Ok(RideEvent::Tracked(Box::new(Stop::new(shot.time, planned, Vec::new(), counts).after(foreseen))))
    }

    /// Only if the mast can be there and back while the base is near the last tracked frame, which the next must overlap.
    fn look(&mut self, pointings: Vec<Pointing>, (from, tracked_at): (Pointing, Pose)) -> Result<(), DriveError> {
        for pointing in pointings {
            let then = self.pose(None)?;
            let now = self.pose(None)?;
            let rate = progress(then.value, now.value) / now.time.saturating_sub(then.time).as_secs_f64().max(0.01);
            let seconds = 2.0 * ((pointing.pan - from.pan).abs() / self.onboard.settings.mast.slew_rate + SHOT_SECONDS);
            if progress(tracked_at, now.value) + rate * seconds > self.onboard.settings.mast.max_step {
                break;
            }
            let shot = self.onboard.rover.shoot(pointing)?;
            let at = self.pose(Some(shot.time))?.value;
            self.onboard.looks += 1;
            self.fuse(&shot, at)?;
        }
        Ok(())
    }

    fn fuse(&mut self, shot: &Shot, at: Pose) -> Result<(), DriveError> {
        self.onboard.fuse(shot, (self.world_from_route() * at.into()).flattened())
    }

    fn world_from_route(&self) -> Transform {
        let between = |(estimate, at): (Estimate, Pose)| {
            Transform::from(estimate.world_from_body.flattened()) * Transform::from(at).inverse()
        };
        self.last.map_or(Transform::IDENTITY, between)
    }

    fn pose(&mut self, at: Option<Duration>) -> Result<Stamped<Pose>, Fault> {
        self.navigator.pose(&mut self.onboard.rover, at)
    }
}

impl std::fmt::Debug for Ride {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Ride").field("last", &self.last).finish_non_exhaustive()
    }
}
