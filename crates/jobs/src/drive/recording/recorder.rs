//! Implements `viewcast drive --record`: wraps each of the rover's devices, so that every call and its result is
//! written to an MCAP file.

use std::{
    path::Path,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use anyhow::{Error, Result};
use viewcast_core::{Frame, Pointing, Pose};
use viewcast_formats::{RecordingWriter, ros::Text};
use viewcast_hal::{
    Attitude, Base, BaseLimits, Camera, DeviceError, Mast, MastLimits, Move, Navigation, Optics, Reading, Stamped,
};
use viewcast_planners::{drive::Stop, mast::Step};

use super::{
    journal::{Call, JOURNAL_TOPIC, JournalEntry, Response, StepEnd, nanoseconds},
    messages::MessageWriter,
    setup,
};
use crate::{
    config::Config,
    drive::rover::{BaseControl, Rover, fixed_cameras},
};

/// A shared handle to the recording. A write error ends the recording, but the drive continues.
#[derive(Clone)]
pub struct Recorder(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    /// `None` once the recording has ended.
    writer: Option<MessageWriter>,
    /// The write error that ended it.
    error: Option<Error>,
    /// A warning for the drive loop to collect. Devices run on their own threads, which cannot reach the listener.
    pending_warning: Option<String>,
    /// The base's poses during this step.
    base_poses: Vec<Stamped<Pose>>,
}

struct RecordedDevice<D> {
    device: D,
    recorder: Recorder,
}

/// A camera, and its number among the robot's.
struct RecordedCamera {
    camera: Box<dyn Camera>,
    number: usize,
    recorder: Recorder,
}

impl Recorder {
    pub fn start(path: &Path, rover: &Rover, config: &Config, start_time: Duration) -> Result<Self> {
        let mut file = RecordingWriter::create(path)?;
        setup::write(&mut file, rover, config)?;
        let writer = Some(MessageWriter {
            file,
            rig: config.rig()?,
            steering: config.mast_settings().steering,
            fixed_cameras: fixed_cameras(config)?,
            log_time: start_time,
        });
        Ok(Self(Arc::new(Mutex::new(State { writer, ..State::default() }))))
    }

    /// Returns the same rover, with every device recorded.
    pub fn attach_to(&self, rover: Rover) -> Rover {
        let base = match rover.base {
            BaseControl::Commanded(base, mission) => BaseControl::Commanded(self.wrap(base), mission),
            BaseControl::SelfDriving(navigation) => BaseControl::SelfDriving(self.wrap(navigation)),
        };
        let mast = rover.mast.map(|mast| self.wrap(mast) as _);
        let recorded = |(number, camera)| Box::new(RecordedCamera { camera, number, recorder: self.clone() }) as _;
        Rover { mast, cameras: rover.cameras.into_iter().enumerate().map(recorded).collect(), base, ..rover }
    }

    /// `frame` names the coordinate frame of the plan's positions.
    pub fn write_plan(&self, steps: &[Step], frame: &str) {
        self.write(|writer| Ok(writer.plan(steps, frame)?));
    }

    pub fn write_estimate(&self, stop: &Stop) {
        let poses = std::mem::take(&mut self.state().base_poses);
        let at_frame = poses.iter().find(|pose| pose.time == stop.time).or(poses.last());
        let wheel_pose = at_frame.map_or(Pose::default(), |pose| pose.value);
        self.write(|writer| Ok(writer.visual_odometry(stop, wheel_pose)?));
    }

    /// Once this returns, the step is on the disk.
    pub fn end_step(&self, step_end: StepEnd) {
        self.state().base_poses.clear();
        self.write(|writer| {
            write_entry(writer, Duration::ZERO, &JournalEntry::End(step_end))?;
            Ok(writer.file.sync()?)
        });
    }

    pub fn take_warning(&self) -> Option<String> {
        self.state().pending_warning.take()
    }

    pub fn finish(self) -> Result<()> {
        let state = std::mem::take(&mut *self.state());
        if let Some(error) = state.error {
            return Err(error.context("the recording stops short"));
        }
        if let Some(writer) = state.writer {
            writer.file.finish()?;
        }
        Ok(())
    }

    fn wrap<D>(&self, device: D) -> Box<RecordedDevice<D>> {
        Box::new(RecordedDevice { device, recorder: self.clone() })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self, write: impl FnOnce(&mut MessageWriter) -> Result<()>) {
        let state = &mut *self.state();
        if let Some(Err(error)) = state.writer.as_mut().map(write) {
            state.writer = None;
            state.pending_warning = Some(format!("{error:#}; the drive goes on with no recording"));
            state.error = Some(error);
        }
    }

    /// Records a call and passes its reading on. `write_messages` writes the reading's standard messages, and returns
    /// its numbers for the journal.
    fn record<T>(
        &self,
        call: Call,
        reading: Reading<T>,
        write_messages: impl FnOnce(&mut MessageWriter, &T, Duration) -> Result<Option<Vec<f64>>>,
    ) -> Reading<T> {
        self.write(|writer| match &reading {
            Ok(Stamped { time, value }) => {
                let response = Response { time: nanoseconds(*time), values: write_messages(writer, value, *time)? };
                write_entry(writer, *time, &JournalEntry::Call(call, Ok(response)))
            }
            Err(error) => write_entry(writer, Duration::ZERO, &JournalEntry::Call(call, Err(error.into()))),
        });
        reading
    }

    fn record_pose(&self, call: Call, reading: Reading<Pose>) -> Reading<Pose> {
        self.state().base_poses.extend(reading.as_ref().ok());
        self.record(call, reading, |writer, &pose, time| {
            // A pose that was looked up for a frame's time is not a new reading.
            if !matches!(call, Call::Pose(Some(_))) {
                writer.wheel_odometry(pose, time)?;
            }
            Ok(Some(vec![pose.x, pose.y, pose.heading]))
        })
    }
}

fn write_entry(writer: &mut MessageWriter, time: Duration, entry: &JournalEntry) -> Result<()> {
    Ok(writer.write(JOURNAL_TOPIC, time, &Text { data: serde_json::to_string(entry)? })?)
}

impl<D: Mast> Mast for RecordedDevice<D> {
    fn limits(&self) -> MastLimits {
        self.device.limits()
    }

    fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing> {
        let reading = self.device.point(target, timeout);
        self.recorder.record(Call::Point([target.pan, target.tilt]), reading, |writer, &reached, time| {
            writer.mast_command(target, time)?;
            writer.mast_reading(reached, time)?;
            Ok(Some(vec![reached.pan, reached.tilt]))
        })
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pointing> {
        self.device.read(timeout)
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        self.device.halt(timeout)
    }
}

impl Camera for RecordedCamera {
    fn optics(&self) -> Optics {
        self.camera.optics()
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        self.recorder.record(Call::capture(self.number), self.camera.capture(timeout), |writer, frame, time| {
            writer.images(self.number, frame, time)?;
            Ok(None)
        })
    }
}

impl<D: Base> Base for RecordedDevice<D> {
    fn limits(&self) -> BaseLimits {
        self.device.limits()
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        self.recorder.record_pose(motion.into(), self.device.travel(motion, timeout))
    }

    fn slide(&mut self, offset: [f64; 2], timeout: Duration) -> Reading<Pose> {
        self.recorder.record_pose(Call::Slide(offset), self.device.slide(offset, timeout))
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose> {
        self.recorder.record_pose(Call::ReadBase, self.device.read(timeout))
    }

    fn attitude(&mut self, timeout: Duration) -> Result<Option<Attitude>, DeviceError> {
        let Some(result) = self.device.attitude(timeout).transpose() else { return Ok(None) };
        // An attitude has no stamp of its own.
        let reading = result.map(|value| Stamped { time: Duration::ZERO, value });
        let reading = self.recorder.record(Call::Attitude, reading, |_, it, _| Ok(Some(vec![it.pitch, it.roll])));
        Ok(Some(reading?.value))
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        self.device.halt(timeout)
    }
}

impl<D: Navigation> Navigation for RecordedDevice<D> {
    fn limits(&self) -> BaseLimits {
        self.device.limits()
    }

    fn pose(&mut self, at: Option<Duration>, timeout: Duration) -> Reading<Pose> {
        self.recorder.record_pose(Call::Pose(at.map(nanoseconds)), self.device.pose(at, timeout))
    }

    fn new_route(&mut self, timeout: Duration) -> Result<Option<Vec<[f64; 2]>>, DeviceError> {
        // A route has no stamp of its own.
        let reading = self.device.new_route(timeout).map(|value| Stamped { time: Duration::ZERO, value });
        let reading = self.recorder.record(Call::Route, reading, |_, route, _| Ok(route.as_deref().map(<[_]>::concat)));
        Ok(reading?.value)
    }
}
