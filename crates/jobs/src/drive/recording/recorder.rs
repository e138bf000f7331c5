//! Stands between the loop and its devices, and writes down what passes.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use anyhow::{Context, Result};
use viewcast_core::{Frame, Pointing, Pose, Rig};
use viewcast_formats::{RecordingWriter, ros::Text};
use viewcast_hal::{
    Base, BaseLimits, Camera, DeviceError, Mast, MastLimits, Move, Navigation, Optics, Reading, Stamped,
};

use super::{
    FILE, JOURNAL,
    journal::{Answer, Call, Ending, Line, nanoseconds},
    messages::Messages,
    setup,
};
use crate::{
    common::{output::Folder, terminal},
    config::Config,
    drive::{Outfit, Turn, Wheels},
};

/// A fault of the disk ends the recording, and not the drive.
#[derive(Clone)]
pub struct Recorder(Arc<Mutex<State>>);

struct State {
    messages: Result<Option<Messages>>,
    /// The base's poses during this step.
    poses: Vec<Stamped<Pose>>,
}

struct Tap<D>(D, Recorder);

impl Recorder {
    /// Gives the outfit back with its devices tapped. An earlier recording, which may show why its run ended, is kept.
    pub fn start(folder: &Folder, outfit: Outfit, config: &Config, rig: &Rig, now: Duration) -> Result<(Self, Outfit)> {
        folder.make_room()?.inspect(|note| terminal::say(format_args!("note: {note}")));
        let mut writer = RecordingWriter::create(&folder.file(FILE))?;
        setup::write(&mut writer, &outfit, config)?;
        let messages = Ok(Some(Messages { writer, rig: rig.clone(), latest: now }));
        let recorder = Self(Arc::new(Mutex::new(State { messages, poses: Vec::new() })));
        let wheels = match outfit.wheels {
            Wheels::Driven(base, mission) => Wheels::Driven(Box::new(Tap(base, recorder.clone())), mission),
            Wheels::Own(navigation) => Wheels::Own(Box::new(Tap(navigation, recorder.clone()))),
        };
        let mast = Box::new(Tap(outfit.mast, recorder.clone()));
        let camera = Box::new(Tap(outfit.camera, recorder.clone()));
        Ok((recorder, Outfit { mast, camera, wheels, ..outfit }))
    }

    /// Once this returns, the step is on the disk.
    pub fn end_step(&self, turn: Option<&Turn>, ending: Ending) {
        let poses = std::mem::take(&mut self.state().poses);
        self.attempt(|messages| {
            match turn {
                Some(Turn::Planned { steps, .. }) => messages.plan(steps, "odom")?,
                Some(Turn::Stop { stop, has_planned }) => {
                    let wheels = poses.iter().find(|pose| pose.time == stop.time).or(poses.last());
                    messages.estimate(stop, wheels.map_or(Pose::default(), |pose| pose.value))?;
                    has_planned.then(|| messages.plan(&stop.plan, "map")).transpose()?;
                }
                _ => (),
            }
            write_line(messages, &Line::End(ending))?;
            Ok(messages.writer.sync()?)
        });
    }

    pub fn finish(self) -> Result<()> {
        let messages = std::mem::replace(&mut self.state().messages, Ok(None));
        Ok(messages.context("the recording stops short")?.map_or(Ok(()), |messages| messages.writer.finish())?)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn attempt(&self, work: impl FnOnce(&mut Messages) -> Result<()>) {
        let state = &mut *self.state();
        if let Ok(Some(messages)) = &mut state.messages
            && let Err(fault) = work(messages)
        {
            terminal::say(format_args!("warning: {fault:#}; the drive goes on with no recording"));
            state.messages = Err(fault);
        }
    }

    /// `show` writes the standard messages of an answer, and gives its numbers for the journal.
    fn note<T>(
        &self,
        call: Call,
        reading: Reading<T>,
        show: impl FnOnce(&mut Messages, &T, Duration) -> Result<Option<Vec<f64>>>,
    ) -> Reading<T> {
        self.attempt(|messages| {
            let answer = match &reading {
                Ok(Stamped { time, value }) => {
                    Ok(Answer { time: nanoseconds(*time), values: show(messages, value, *time)? })
                }
                Err(error) => Err(error.into()),
            };
            write_line(messages, &Line::Call(call, answer))
        });
        reading
    }

    fn note_pose(&self, call: Call, reading: Reading<Pose>) -> Reading<Pose> {
        self.state().poses.extend(reading.as_ref().ok());
        self.note(call, reading, |messages, &pose, time| {
            if !matches!(call, Call::Pose(Some(_))) {
                messages.wheels(pose, time)?;
            }
            Ok(Some(vec![pose.x, pose.y, pose.heading]))
        })
    }
}

fn write_line(messages: &mut Messages, line: &Line) -> Result<()> {
    let time = if let Line::Call(_, Ok(answer)) = line { Duration::from_nanos(answer.time) } else { Duration::ZERO };
    Ok(messages.write(JOURNAL, time, &Text { data: serde_json::to_string(line)? })?)
}

impl Mast for Tap<Box<dyn Mast>> {
    fn limits(&self) -> MastLimits {
        self.0.limits()
    }

    fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing> {
        self.1.note(Call::Point([target.pan, target.tilt]), self.0.point(target, timeout), |messages, &found, time| {
            messages.command(target, time).and_then(|()| messages.pointing(found, time))?;
            Ok(Some(vec![found.pan, found.tilt]))
        })
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pointing> {
        self.0.read(timeout)
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        self.0.halt(timeout)
    }
}

impl Camera for Tap<Box<dyn Camera>> {
    fn optics(&self) -> Optics {
        self.0.optics()
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        self.1.note(Call::Capture, self.0.capture(timeout), |messages, frame, time| {
            Ok(messages.frame(frame, time).and(Ok(None))?)
        })
    }
}

impl Base for Tap<Box<dyn Base>> {
    fn limits(&self) -> BaseLimits {
        self.0.limits()
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        self.1.note_pose(motion.into(), self.0.travel(motion, timeout))
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose> {
        self.1.note_pose(Call::Wheels, self.0.read(timeout))
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        self.0.halt(timeout)
    }
}

impl Navigation for Tap<Box<dyn Navigation>> {
    fn limits(&self) -> BaseLimits {
        self.0.limits()
    }

    fn pose(&mut self, at: Option<Duration>, timeout: Duration) -> Reading<Pose> {
        self.1.note_pose(Call::Pose(at.map(nanoseconds)), self.0.pose(at, timeout))
    }

    fn new_route(&mut self, timeout: Duration) -> Result<Option<Vec<[f64; 2]>>, DeviceError> {
        let timeless = self.0.new_route(timeout).map(|value| Stamped { time: Duration::ZERO, value });
        let places = |_: &mut Messages, route: &Option<Vec<[f64; 2]>>, _| Ok(route.as_ref().map(|it| it.concat()));
        self.1.note(Call::Route, timeless, places).map(|reading| reading.value)
    }
}
