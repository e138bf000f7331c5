//! Devices that answer from a recording, for as long as they are asked what they were asked then.

use std::{
    collections::{HashMap, VecDeque},
    path::Path,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use anyhow::Result;
use viewcast_core::{Frame, GreyImage, Pointing, Pose};
use viewcast_formats::{
    Entry, Recorded, RecordingReader,
    ros::{Image, Text},
};
use viewcast_hal::{
    Base, BaseLimits, Camera, DeviceError, Mast, MastLimits, Move, Navigation, Optics, Reading, Stamped,
};

use super::{
    IMAGES, JOURNAL,
    journal::{Answer, Call, Ending, Failure, Line, nanoseconds},
    setup::{self, METADATA, Setup},
};
use crate::{
    config::Config,
    drive::{Outfit, Wheels},
};

/// Of one step, which is held whole.
const MAX_BYTES: usize = 8 << 30;

pub struct Replay {
    reader: RecordingReader,
    /// The settings that it ran with.
    pub config: Config,
    setup: Setup,
    attachments: HashMap<String, Vec<u8>>,
    /// The first message, which ended the search for attachments.
    ahead: Option<Recorded>,
    script: Arc<Mutex<Script>>,
}

/// One step's calls.
#[derive(Default)]
struct Script {
    calls: VecDeque<(Call, Result<Answer, Failure>, Vec<GreyImage>)>,
    difference: Option<String>,
}

#[derive(Clone)]
struct Player {
    script: Arc<Mutex<Script>>,
    limits: (MastLimits, BaseLimits),
    optics: Optics,
}

fn lock(script: &Mutex<Script>) -> MutexGuard<'_, Script> {
    script.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Replay {
    pub fn open(file: &Path) -> Result<Self> {
        let mut reader = RecordingReader::open(file)?;
        let mut found = None;
        let mut attachments = HashMap::new();
        let ahead = loop {
            match reader.next_entry()? {
                Some(Entry::Metadata(name, entries)) if name == METADATA => found = Some(setup::read(&entries)),
                Some(Entry::Attachment(name, bytes)) if found.is_some() => _ = attachments.insert(name, bytes),
                Some(Entry::Message(first)) => break Some(first),
                Some(_) => (),
                None => break None,
            }
        };
        let foreign = "was not written by `drive --record`, so it cannot be replayed; `--path` takes its odometry";
        let problem =
            if ahead.is_none() && reader.is_cut_off() { "was cut off before its drive began" } else { foreign };
        let (config, setup) = found.ok_or(reader.refuse(problem))?.map_err(|it| reader.refuse(format!("{it:#}")))?;
        Ok(Self { reader, config, setup, attachments, ahead, script: Arc::default() })
    }

    pub fn outfit(&mut self, config: &Config) -> Result<Outfit> {
        let mut build = || -> Result<Outfit> {
            let player =
                Player { script: self.script.clone(), limits: self.setup.limits(), optics: self.setup.optics()? };
            let wheels = match self.setup.mission(&mut self.attachments, config)? {
                Some(mission) => Wheels::Driven(Box::new(player.clone()), Box::new(mission)),
                None => Wheels::Own(Box::new(player.clone())),
            };
            let ground = self.setup.ground.clone();
            let belief = setup::belief(&self.attachments, config)?;
            Ok(Outfit {
                ground,
                mast: Box::new(player.clone()),
                camera: Box::new(player),
                wheels,
                belief,
                source: None,
            })
        };
        Ok(build().map_err(|fault| self.reader.refuse(format!("{fault:#}")))?)
    }

    pub fn is_cut_off(&self) -> bool {
        self.reader.is_cut_off()
    }

    /// Gives the devices the next step's answers, if all of that step was recorded.
    pub fn load_step(&mut self) -> Result<Option<Ending>> {
        let mut calls = VecDeque::new();
        let mut images = Vec::new();
        let mut bytes = 0;
        while let Some(message) = self.next_message()? {
            if IMAGES.contains(&&*message.topic) {
                let image = self.reader.decode::<Image>(&message)?.to_grey();
                images.push(image.map_err(|fault| self.reader.refuse(fault.to_string()))?);
                bytes += images[images.len() - 1].pixels().len();
            } else if &*message.topic == JOURNAL {
                let text = self.reader.decode::<Text>(&message)?.data;
                bytes += text.len();
                match serde_json::from_str(&text)
                    .map_err(|it| self.reader.refuse(format!("its journal is damaged: {it}")))?
                {
                    Line::Call(call, answer) => calls.push_back((call, answer, std::mem::take(&mut images))),
                    Line::End(ending) => {
                        *lock(&self.script) = Script { calls, difference: None };
                        return Ok(Some(ending));
                    }
                }
            }
            if bytes > MAX_BYTES {
                return Err(self.reader.refuse(format!("has a step of over {} GiB", MAX_BYTES >> 30)).into());
            }
        }
        Ok(None)
    }

    /// How the step that has just run departed from the recorded one, if it did.
    pub fn difference(&self) -> Option<String> {
        let script = lock(&self.script);
        let unasked = script.calls.front().map(|(call, ..)| format!("it did not ask for {call}, as it had then"));
        script.difference.clone().or(unasked)
    }

    fn next_message(&mut self) -> Result<Option<Recorded>> {
        while self.ahead.is_none() {
            match self.reader.next_entry()? {
                Some(Entry::Message(message)) => return Ok(Some(message)),
                Some(_) => (),
                None => break,
            }
        }
        Ok(self.ahead.take())
    }
}

impl Player {
    fn answer<T>(&self, asked: Call, make: impl FnOnce(Option<Vec<f64>>, Vec<GreyImage>) -> Option<T>) -> Reading<T> {
        let script = &mut *lock(&self.script);
        let difference = match script.calls.pop_front() {
            Some((call, answer, images)) if call.is_like(asked) => {
                let Answer { time, values } = answer?;
                match make(values, images) {
                    Some(value) => return Ok(Stamped { time: Duration::from_nanos(time), value }),
                    None => format!("the recording's answer for {call} is damaged"),
                }
            }
            Some((call, ..)) => format!("it asked for {asked}, where it had asked for {call}"),
            None => format!("it asked for {asked}, where it had asked for no more"),
        };
        Err(DeviceError::Failed(script.difference.get_or_insert(difference).clone()))
    }

    fn pose_for(&self, call: Call) -> Reading<Pose> {
        self.answer(call, |values, _| values?.try_into().ok().map(|[x, y, heading]: [f64; 3]| Pose { x, y, heading }))
    }
}

impl Mast for Player {
    fn limits(&self) -> MastLimits {
        self.limits.0
    }

    fn point(&mut self, target: Pointing, _: Duration) -> Reading<Pointing> {
        let pointing = |[pan, tilt]: [f64; 2]| Pointing { pan, tilt };
        self.answer(Call::Point([target.pan, target.tilt]), |values, _| values?.try_into().ok().map(pointing))
    }

    fn read(&mut self, _: Duration) -> Reading<Pointing> {
        Err(DeviceError::Failed("a recording holds only the readings that ended its moves".into()))
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

impl Camera for Player {
    fn optics(&self) -> Optics {
        self.optics.clone()
    }

    fn capture(&mut self, _: Duration) -> Reading<Frame> {
        self.answer(Call::Capture, |_, images| {
            let mut images = images.into_iter();
            Some(Frame::new(images.next()?, images.next()))
        })
    }
}

impl Base for Player {
    fn limits(&self) -> BaseLimits {
        self.limits.1
    }

    fn travel(&mut self, motion: Move, _: Duration) -> Reading<Pose> {
        self.pose_for(motion.into())
    }

    fn read(&mut self, _: Duration) -> Reading<Pose> {
        self.pose_for(Call::Wheels)
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

impl Navigation for Player {
    fn limits(&self) -> BaseLimits {
        self.limits.1
    }

    fn pose(&mut self, at: Option<Duration>, _: Duration) -> Reading<Pose> {
        self.pose_for(Call::Pose(at.map(nanoseconds)))
    }

    fn new_route(&mut self, _: Duration) -> Result<Option<Vec<[f64; 2]>>, DeviceError> {
        self.answer(Call::Route, |values, _| Some(values.map(|all| all.as_chunks().0.to_vec()))).map(|it| it.value)
    }
}
