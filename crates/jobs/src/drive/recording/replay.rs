//! Implements `viewcast drive --replay`: reads a recording one step at a time, and answers the planner's device calls
//! with the recorded responses. A call that differs from the recorded one fails.

use std::{
    collections::{HashMap, VecDeque},
    path::Path,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use anyhow::{Result, bail};
use viewcast_core::{Frame, GreyImage, Pointing, Pose};
use viewcast_formats::{
    Entry, Recorded, RecordingReader,
    ros::{Image, Text},
};
use viewcast_hal::{
    Attitude, Base, BaseLimits, Camera, DeviceError, Mast, MastLimits, Move, Navigation, Optics, Reading, Stamped,
};

use super::{
    journal::{Call, JOURNAL_TOPIC, JournalEntry, Response, StepEnd, StoredError, nanoseconds},
    messages::IMAGE_TOPICS,
    setup::{self, Attachments, METADATA_NAME, Setup},
};
use crate::{
    config::Config,
    drive::rover::{BaseControl, Ground, Rover},
};

/// A whole step is held in memory, so its size is limited.
const MAX_STEP_BYTES: usize = 8 << 30;

pub struct Replay {
    reader: RecordingReader,
    /// The settings of the recorded drive.
    pub config: Config,
    setup: Setup,
    attachments: Attachments,
    /// The first message, which was read in the search for attachments.
    first_message: Option<Recorded>,
    step: Arc<Mutex<RecordedStep>>,
}

#[derive(Default)]
struct RecordedStep {
    /// The calls that have not been made yet, each with its result and its images.
    calls: VecDeque<(Call, Result<Response, StoredError>, Vec<GreyImage>)>,
    /// The first way in which the replay's calls differed.
    difference: Option<String>,
}

/// Stands in for every device of the recorded rover.
#[derive(Clone)]
struct ReplayedDevice {
    step: Arc<Mutex<RecordedStep>>,
    mast_limits: MastLimits,
    base_limits: BaseLimits,
    /// Which camera it is, and that camera's optics.
    camera: usize,
    optics: Optics,
}

fn lock(step: &Mutex<RecordedStep>) -> MutexGuard<'_, RecordedStep> {
    step.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Replay {
    /// Opens a recording. `config` supplies only the list of valid keys; its values are ignored.
    pub fn open(file: &Path, config: &Config) -> Result<Self> {
        let mut reader = RecordingReader::open(file)?;
        let mut metadata = None;
        let mut attachments = HashMap::new();
        let first_message = loop {
            match reader.next_entry()? {
                Some(Entry::Metadata(name, entries)) if name == METADATA_NAME => metadata = Some(entries),
                Some(Entry::Attachment(name, bytes)) if metadata.is_some() => _ = attachments.insert(name, bytes),
                Some(Entry::Message(message)) => break Some(message),
                Some(_) => (),
                None => break None,
            }
        };

        let Some(metadata) = metadata else {
            bail!(reader.refuse(if first_message.is_none() && reader.is_cut_off() {
                "was cut off before its drive began"
            } else {
                "was not written by `drive --record`, so it cannot be replayed; `--path` takes its odometry"
            }));
        };
        let (config, setup) = setup::read(&metadata, config).map_err(|error| reader.refuse(format!("{error:#}")))?;
        Ok(Self { reader, config, setup, attachments, first_message, step: Arc::default() })
    }

    /// The recorded rover, whose devices answer from this replay.
    pub fn rover(&mut self, config: &Config) -> Result<Rover> {
        self.build_rover(config).map_err(|error| self.reader.refuse(format!("{error:#}")).into())
    }

    fn build_rover(&mut self, config: &Config) -> Result<Rover> {
        let mast_limits = self.setup.mast_limits();
        let with_camera = |(camera, optics)| {
            Box::new(ReplayedDevice {
                step: self.step.clone(),
                mast_limits: mast_limits.unwrap_or(MastLimits::new([0.0; 2], [0.0; 2], 0.0)),
                base_limits: self.setup.base_limits(),
                camera,
                optics,
            })
        };
        let cameras: Vec<_> = self.setup.optics()?.into_iter().enumerate().map(with_camera).collect();
        let device = &cameras[0];
        let base = match &self.setup.mission {
            Some(stored) => BaseControl::Commanded(device.clone(), stored.load(&mut self.attachments, config)?.into()),
            None => BaseControl::SelfDriving(device.clone()),
        };
        Ok(Rover {
            ground: Ground::named(self.setup.ground.clone()),
            mast: mast_limits.map(|_| device.clone() as _),
            cameras: cameras.into_iter().map(|camera| camera as _).collect(),
            base,
            belief: setup::load_belief(&self.attachments, config)?,
            simulator: None,
        })
    }

    pub fn is_cut_off(&self) -> bool {
        self.reader.is_cut_off()
    }

    /// Loads the next step's responses for the devices to return. Returns `None` if no complete step is left.
    pub fn load_step(&mut self) -> Result<Option<StepEnd>> {
        let mut calls = VecDeque::new();
        let mut images = Vec::new();
        let mut bytes = 0;
        while let Some(message) = self.next_message()? {
            let reader = &self.reader;
            if IMAGE_TOPICS.iter().any(|topic| message.topic.ends_with(topic)) {
                let image = reader.decode::<Image>(&message)?;
                let image = image.to_grey().map_err(|error| reader.refuse(error.to_string()))?;
                bytes += image.pixels().len();
                images.push(image);
            } else if &*message.topic == JOURNAL_TOPIC {
                let text = reader.decode::<Text>(&message)?.data;
                bytes += text.len();
                match serde_json::from_str(&text) {
                    Ok(JournalEntry::Call(call, result)) => {
                        calls.push_back((call, result, std::mem::take(&mut images)))
                    }
                    Ok(JournalEntry::End(step_end)) => {
                        *lock(&self.step) = RecordedStep { calls, difference: None };
                        return Ok(Some(step_end));
                    }
                    Err(error) => bail!(reader.refuse(format!("its journal is damaged: {error}"))),
                }
            }
            if bytes > MAX_STEP_BYTES {
                bail!(reader.refuse(format!("has a step of over {} GiB", MAX_STEP_BYTES >> 30)));
            }
        }
        Ok(None)
    }

    /// How the step that has just run differed from the recorded one, if it did.
    pub fn difference(&self) -> Option<String> {
        let step = lock(&self.step);
        let omission =
            step.calls.front().map(|(call, ..)| format!("it did not ask for {call}, which the recording has"));
        step.difference.clone().or(omission)
    }

    fn next_message(&mut self) -> Result<Option<Recorded>> {
        if self.first_message.is_some() {
            return Ok(self.first_message.take());
        }
        while let Some(entry) = self.reader.next_entry()? {
            if let Entry::Message(message) = entry {
                return Ok(Some(message));
            }
        }
        Ok(None)
    }
}

impl ReplayedDevice {
    /// `decode` makes the reading's value from the recorded numbers and images, unless they are damaged.
    fn respond<T>(&self, call: Call, decode: impl FnOnce(Option<Vec<f64>>, Vec<GreyImage>) -> Option<T>) -> Reading<T> {
        let step = &mut *lock(&self.step);
        let difference = match step.calls.pop_front() {
            Some((recorded, result, images)) if recorded.matches(call) => {
                let Response { time, values } = result?;
                match decode(values, images) {
                    Some(value) => return Ok(Stamped { time: Duration::from_nanos(time), value }),
                    None => format!("the recording's response for {recorded} is damaged"),
                }
            }
            Some((recorded, ..)) => format!("it asked for {call}, but the recording has {recorded}"),
            None => format!("it asked for {call}, but the recorded step has no more calls"),
        };
        Err(DeviceError::Failed(step.difference.get_or_insert(difference).clone()))
    }

    fn respond_with_pose(&self, call: Call) -> Reading<Pose> {
        self.respond(call, |values, _| {
            let [x, y, heading] = values?.try_into().ok()?;
            Some(Pose { x, y, heading })
        })
    }
}

impl Mast for ReplayedDevice {
    fn limits(&self) -> MastLimits {
        self.mast_limits
    }

    fn point(&mut self, target: Pointing, _: Duration) -> Reading<Pointing> {
        self.respond(Call::Point([target.pan, target.tilt]), |values, _| {
            let [pan, tilt] = values?.try_into().ok()?;
            Some(Pointing { pan, tilt })
        })
    }

    fn read(&mut self, _: Duration) -> Reading<Pointing> {
        Err(DeviceError::Failed("a recording holds only the readings that ended its moves".into()))
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

impl Camera for ReplayedDevice {
    fn optics(&self) -> Optics {
        self.optics.clone()
    }

    fn capture(&mut self, _: Duration) -> Reading<Frame> {
        self.respond(Call::capture(self.camera), |_, images| {
            let mut images = images.into_iter();
            Some(Frame::new(images.next()?, images.next()))
        })
    }
}

impl Base for ReplayedDevice {
    fn limits(&self) -> BaseLimits {
        self.base_limits
    }

    fn travel(&mut self, motion: Move, _: Duration) -> Reading<Pose> {
        self.respond_with_pose(motion.into())
    }

    fn slide(&mut self, offset: [f64; 2], _: Duration) -> Reading<Pose> {
        self.respond_with_pose(Call::Slide(offset))
    }

    fn read(&mut self, _: Duration) -> Reading<Pose> {
        self.respond_with_pose(Call::ReadBase)
    }

    fn attitude(&mut self, _: Duration) -> Result<Option<Attitude>, DeviceError> {
        if !matches!(lock(&self.step).calls.front(), Some((Call::Attitude, ..))) {
            return Ok(None);
        }
        let reading = self.respond(Call::Attitude, |values, _| {
            let [pitch, roll] = values?.try_into().ok()?;
            Some(Attitude { pitch, roll })
        });
        Ok(Some(reading?.value))
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

impl Navigation for ReplayedDevice {
    fn limits(&self) -> BaseLimits {
        self.base_limits
    }

    fn pose(&mut self, at: Option<Duration>, _: Duration) -> Reading<Pose> {
        self.respond_with_pose(Call::Pose(at.map(nanoseconds)))
    }

    fn new_route(&mut self, _: Duration) -> Result<Option<Vec<[f64; 2]>>, DeviceError> {
        let reading = self.respond(Call::Route, |values, _| Some(values.map(|xy| xy.as_chunks().0.to_vec())));
        Ok(reading?.value)
    }
}
