//! The loop for a rover whose own navigation drives the base. It only points the mast, and the base never waits for it.

mod aim;
mod carried;

use std::{
    mem::take,
    time::{Duration, Instant},
};

use viewcast_core::{InvalidInput, Path, Pointing, Pose, Transform, View};
use viewcast_engine::{Engine, ViewScorer};
use viewcast_hal::{Camera, DeviceError, Devices, GuardedNavigation, Mast, Navigation, Stamped};
use viewcast_perception::{belief::Belief, odometry::Odometer};

use self::{
    aim::{Aim, progress},
    carried::Carried,
};
use super::{
    DriveError, DriveSettings, Estimate, Stop,
    course::Follower,
    foresight::{Foreseen, Foresight},
    lookout,
    pace::Pace,
    track::Track,
};
use crate::{
    mast::{Step, trajectory::distance},
    rover::{Rover, Shot, insist},
};

/// A call gives way after this long on the odometry's clock, or this many poses if that clock stands still.
const WAIT: Duration = Duration::from_millis(500);
const MOST_POSES: usize = 1000;
/// What a mast may take to settle, and a camera to give a frame.
const SHOT_SECONDS: f64 = 0.5;

/// A ride under way. Call [`step`](Self::step) for as long as the mast should be pointed.
pub struct Ride {
    settings: DriveSettings,
    rover: Rover,
    navigation: GuardedNavigation,
    belief: Belief,
    foresight: Foresight,
    pace: Pace,
    odometer: Option<Box<dyn Odometer>>,
    track: Option<Track>,
    /// At the last tracked frame: the estimate, and the navigation's pose.
    last: Option<(Estimate, Pose)>,
    /// In the navigation's frame.
    route: Option<Follower>,
    aim: Option<Aim>,
    looks: u32,
    has_stopped: bool,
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
    ) -> Result<Self, InvalidInput> {
        // The camera may be the simulator's, which takes as long as this machine needs.
        let devices = Devices::new(mast, camera, Carried(navigation.limits())).with_grace(Duration::from_secs(60));
        let settings = settings.fitted_to(&devices, &[])?;
        Ok(Self {
            rover: Rover::new(devices, settings.patience, settings.retries),
            navigation: GuardedNavigation::new(navigation),
            belief,
            foresight: Foresight::new(engine),
            pace: Pace::new(settings.deadline),
            odometer: Some(odometer),
            track: None,
            last: None,
            route: None,
            aim: None,
            looks: 0,
            has_stopped: false,
            settings,
        })
    }

    /// Does the next thing, and waits for the base no longer than half a second. The first call surveys the start.
    /// After an error the mast has been halted, and the ride is over.
    pub fn step(&mut self) -> Result<RideEvent, DriveError> {
        if self.has_stopped {
            return Err(DriveError::Stopped);
        }
        self.pace.resume();
        let mut event = self.advance().inspect_err(|_| {
            self.rover.halt();
            self.has_stopped = true;
        })?;
        match (&mut event, take(&mut self.rover.waited)) {
            (RideEvent::Tracked(stop), waited) => stop.computing = self.pace.end_step(waited),
            (RideEvent::Planned { .. }, waited) => self.pace.pause(waited),
            _ => (),
        }
        Ok(event)
    }

    /// As [`Drive::repeat_step`](super::Drive::repeat_step).
    pub fn repeat_step(&mut self, cut_short: Option<u32>) -> Result<RideEvent, DriveError> {
        self.pace.dictate(cut_short);
        let event = self.step();
        self.pace.dictated = None;
        event
    }

    /// Metres of the route that are still to go, if there is one.
    pub fn remaining(&self) -> Option<f64> {
        self.route.as_ref().zip(self.last).map(|(route, (_, at))| route.remaining([at.x, at.y]))
    }

    /// The map so far.
    pub fn belief(&self) -> &Belief {
        &self.belief
    }

    /// What scored the last plan.
    pub fn scorer(&self) -> Option<&ViewScorer> {
        self.foresight.window.scorer.as_ref()
    }

    fn advance(&mut self) -> Result<RideEvent, DriveError> {
        let Some((estimate, tracked_at)) = self.last else {
            let shot = self.rover.shoot(self.settings.start_pointing())?;
            return self.observe(&shot, Foreseen::default());
        };
        self.follow_news()?;
        if self.route.take_if(|route| route.ends_near([tracked_at.x, tracked_at.y], &self.settings)).is_some() {
            self.aim = None;
            return Ok(RideEvent::Arrived);
        }
        if let Some(aim) = self.aim.take() {
            return self.await_view(aim, estimate.pointing);
        }
        let Some(route) = &self.route else {
            return self.await_pose(|_| false).and(Ok(RideEvent::NoRoute));
        };
        let world_from_route = self.world_from_route();
        let ahead = route.sweep(tracked_at, &world_from_route, &self.settings)?;
        if progress(tracked_at, self.pose(None)?.value) > self.settings.mast.max_step {
            // It was driven with no route, so a plan from the last frame would start in the past.
            let shot = self.rover.shoot(self.rover.nearest_allowed(estimate.pointing))?;
            return self.observe(&shot, Foreseen::default());
        }
        self.plan(&ahead, estimate, tracked_at)
    }

    fn follow_news(&mut self) -> Result<(), DriveError> {
        match self.ask(Navigation::new_route)? {
            None => (),
            Some(places) if places.is_empty() => (self.route, self.aim) = (None, None),
            Some(places) => {
                // Where the base is now, since a route that loops may end nearer to the last frame than it starts.
                let here = self.pose(None)?.value;
                let new = Follower::joined_at([here.x, here.y], &places)?;
                // A navigation sends its route again and again. Only a new goal is worth the plan in hand.
                let shift = self.route.as_ref().map_or(f64::INFINITY, |old| distance(old.goal(), new.goal()));
                self.aim.take_if(|_| shift > self.settings.mast.max_step);
                self.route = Some(new);
            }
        }
        Ok(())
    }

    fn plan(&mut self, ahead: &Path, from: Estimate, tracked_at: Pose) -> Result<RideEvent, DriveError> {
        let needed = lookout::needed(&self.belief, from.world_from_body.flattened(), ahead, &self.settings)?;
        self.look(needed, (from.pointing, tracked_at))?;
        let cutoff = self.pace.cutoff(self.rover.waited);
        let foreseen = self.foresight.plan((ahead, from.pointing), &self.belief, &self.settings, cutoff)?;
        self.pace.note_plan(self.rover.waited);
        let next = foreseen.steps[1].view;
        let target = self.rover.nearest_allowed(Pointing { pan: next.pan, tilt: next.tilt });
        let settled = Some(self.rover.point(target)?);

        let (route_from_world, mut steps) = (self.world_from_route().inverse(), foreseen.steps.clone());
        for View { x, y, heading, .. } in steps.iter_mut().map(|step| &mut step.view) {
            let moved = (route_from_world * Pose { x: *x, y: *y, heading: *heading }.into()).flattened();
            (*x, *y, *heading) = (moved.x, moved.y, moved.heading);
        }
        let event = RideEvent::Planned { steps, cut_short: foreseen.cut_short };
        self.aim = Some(Aim { foreseen, target, settled, from: tracked_at });
        Ok(event)
    }

    fn await_view(&mut self, aim: Aim, last: Pointing) -> Result<RideEvent, DriveError> {
        let (goal, settings) = (self.route.as_ref().map(Follower::goal), self.settings.clone());
        let Some(at) = self.await_pose(|at| aim.is_due(at, goal, &settings))? else {
            // A servo may sag or lose its power during a wait.
            self.aim = Some(Aim { settled: None, ..aim });
            return Ok(RideEvent::Waiting);
        };
        let shot = match (aim.fallback(at, last, &settings), aim.settled) {
            (None, Some(settled)) => self.rover.expose(settled)?,
            (fallback, _) => self.rover.shoot(fallback.unwrap_or(aim.target))?,
        };
        self.observe(&shot, aim.foreseen)
    }

    fn await_pose(&mut self, is_due: impl Fn(Pose) -> bool) -> Result<Option<Pose>, DriveError> {
        let mut since = None;
        for _ in 0..MOST_POSES {
            let Stamped { time, value } = self.pose(None)?;
            if is_due(value) {
                return Ok(Some(value));
            } else if time.saturating_sub(*since.get_or_insert(time)) >= WAIT {
                break;
            }
        }
        Ok(None)
    }

    fn observe(&mut self, shot: &Shot, foreseen: Foreseen) -> Result<RideEvent, DriveError> {
        let (at, before) = (self.pose(Some(shot.time))?.value, self.last);
        if let Some(odometer) = self.odometer.take() {
            self.track = Some(Track::new(odometer, at));
        }
        let (planned, _) = self.track.as_mut().ok_or(DriveError::Stopped)?.advance(&self.settings.rig, shot, at);
        self.last = Some((planned, at));
        if let Some((route, (_, was))) = self.route.as_mut().zip(before) {
            route.catch_up([at.x, at.y], 2.0 * distance([was.x, was.y], [at.x, at.y]));
        }
        if planned.failed {
            self.belief.doubt();
        }
        self.fuse(shot, at)?;
        if before.is_none() {
            self.look(lookout::survey(&self.settings), (shot.pointing, at))?;
        }
        let counts = [take(&mut self.looks), 0, take(&mut self.rover.retries)];
        Ok(RideEvent::Tracked(Box::new(Stop::new(shot.time, planned, Vec::new(), counts).after(foreseen))))
    }

    /// Only if the mast can be there and back while the base is near the last tracked frame, which the next must overlap.
    fn look(&mut self, pointings: Vec<Pointing>, (from, tracked_at): (Pointing, Pose)) -> Result<(), DriveError> {
        for pointing in pointings {
            let (then, now) = (self.pose(None)?, self.pose(None)?);
            let rate = progress(then.value, now.value) / now.time.saturating_sub(then.time).as_secs_f64().max(0.01);
            let seconds = 2.0 * ((pointing.pan - from.pan).abs() / self.settings.mast.slew_rate + SHOT_SECONDS);
            if progress(tracked_at, now.value) + rate * seconds > self.settings.mast.max_step {
                break;
            }
            let shot = self.rover.shoot(pointing)?;
            let at = self.pose(Some(shot.time))?.value;
            self.looks += 1;
            self.fuse(&shot, at)?;
        }
        Ok(())
    }

    fn fuse(&mut self, shot: &Shot, at: Pose) -> Result<(), DriveError> {
        let (Pose { x, y, heading }, Pointing { pan, tilt }) =
            ((self.world_from_route() * at.into()).flattened(), shot.pointing);
        Ok(self.belief.fuse(&shot.frame.left, &self.settings.rig, &View::new(x, y, heading, pan, tilt))?)
    }

    fn world_from_route(&self) -> Transform {
        let between = |(estimate, at): (Estimate, Pose)| {
            Transform::from(estimate.world_from_body.flattened()) * Transform::from(at).inverse()
        };
        self.last.map_or(Transform::IDENTITY, between)
    }

    fn pose(&mut self, at: Option<Duration>) -> Result<Stamped<Pose>, DriveError> {
        self.ask(|navigation, timeout| navigation.pose(at, timeout))
    }

    fn ask<T>(
        &mut self,
        call: impl Fn(&mut GuardedNavigation, Duration) -> Result<T, DeviceError>,
    ) -> Result<T, DriveError> {
        let (started, DriveSettings { retries, patience, .. }) = (Instant::now(), &self.settings);
        let (outcome, tries) = insist("navigation", *retries, || call(&mut self.navigation, *patience));
        self.rover.retries += tries - 1;
        self.rover.waited += started.elapsed();
        Ok(outcome?)
    }
}

impl std::fmt::Debug for Ride {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Ride").field("last", &self.last).finish_non_exhaustive()
    }
}
