use std::{sync::Arc, time::Duration};

use viewcast_core::{Calibration, Frame, GreyImage, InvalidInput};
use viewcast_formats::{SensorDepth, ros::Image};
use viewcast_hal::{Camera, DeviceError, Optics, Reading, Stamped};

use super::{RosNode, Shared, inbox::Inbox};
use crate::{
    OpenError, Rectifier,
    waiting::{after, check_seconds, lock},
};

/// The most by which the stamps of a pair's two images may differ.
const PAIRING: Duration = Duration::from_millis(20);

/// A camera whose images come on topics.
pub struct RosCamera {
    shared: Arc<Shared>,
    rectifier: Rectifier,
    latency: Duration,
    depth: SensorDepth,
}

impl RosNode {
    /// Waits for a first image, and for the `CameraInfo` if no calibrations are given. `latency` is the longest from
    /// the start of an exposure to its stamp.
    pub fn camera(&self, given: &[Calibration], latency: Duration) -> Result<RosCamera, OpenError> {
        check_seconds("latency", latency, 0.0)?;
        let shared = &self.shared;
        let ros = &self.shared.settings;
        let mut calibrations = given.to_vec();
        for (camera, topic) in ros.camera_info_topics().iter().enumerate().filter(|_| given.is_empty()) {
            let info = shared.first(topic, ros.camera_info_qos, |inbox| inbox.infos[camera].clone())?;
            calibrations.push(info.calibration().map_err(|fault| DeviceError::Failed(format!("on {topic}, {fault}")))?);
        }
        if ros.images_are_rectified {
            calibrations = calibrations.into_iter().map(Calibration::already_applied).collect();
        }
        let rectifier = Rectifier::new(&calibrations).map_err(|fault| match given {
            [] => InvalidInput::new("the CameraInfos of ros.images", fault.problem()),
            _ => fault,
        })?;
        rectifier.check_sources("ros.images", ros.images.len())?;
        let camera = RosCamera { shared: shared.clone(), rectifier, latency, depth: SensorDepth::default() };
        let mut firsts = Vec::new();
        for (index, topic) in ros.images.iter().enumerate() {
            let first = shared.first(topic, ros.image_qos, |inbox| {
                inbox.image_skews[index]
                    .complaint(topic)
                    .map(Err)
                    .or_else(|| inbox.images[index].back().cloned().map(Ok))
            })?;
            firsts.push(first.map_err(DeviceError::Unavailable)?);
        }
        camera.develop(&firsts)?;
        Ok(camera)
    }
}

impl RosCamera {
    fn develop(&self, images: &[Image]) -> Result<Frame, DeviceError> {
        let grey = |(image, topic): (&Image, &String)| -> Result<GreyImage, DeviceError> {
            image.to_grey_with(&self.depth).map_err(|fault| DeviceError::Failed(format!("on {topic}, {fault}")))
        };
        self.rectifier
            .rectify(&images.iter().zip(&self.shared.settings.images).map(grey).collect::<Result<Vec<_>, _>>()?)
    }

    /// The newest image or pair that is stamped after `earliest`.
    fn find(&self, Inbox { images: [lefts, rights], .. }: &Inbox, earliest: Duration) -> Option<Vec<Image>> {
        let is_fresh = |image: &&Image| stamp(image) > earliest;
        lefts.iter().rev().filter(is_fresh).find_map(|left| {
            let apart = |right: &&Image| stamp(right).abs_diff(stamp(left));
            match self.shared.settings.images.len() {
                1 => Some(vec![left.clone()]),
                _ => {
                    let right = rights.iter().filter(is_fresh).min_by_key(apart).filter(|it| apart(it) <= PAIRING)?;
                    Some(vec![left.clone(), right.clone()])
                }
            }
        })
    }

    fn why_none(&self, asked: Duration) -> DeviceError {
        let inbox = lock(&self.shared.inbox);
        let topics = &self.shared.settings.images;
        if let Some(complaint) = inbox.image_skews.iter().zip(topics).find_map(|(skew, topic)| skew.complaint(topic)) {
            return DeviceError::Unavailable(complaint);
        }

        let newest = |camera: usize| inbox.images[camera].back().map_or(Duration::ZERO, stamp);
        DeviceError::Unavailable(match (0..topics.len()).find(|&camera| newest(camera) <= asked) {
            Some(camera) => {
                let age = self.shared.context.now().saturating_sub(newest(camera)).as_secs_f64();
                format!("the newest image on {} is stamped {age:.1} s ago", topics[camera])
            }
            None => format!("no two images on {topics:?} are stamped within {PAIRING:?} of each other"),
        })
    }
}

fn stamp(image: &Image) -> Duration {
    image.header.stamp.elapsed()
}

impl Camera for RosCamera {
    fn optics(&self) -> Optics {
        self.rectifier.optics().clone()
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        let earliest = self.shared.context.now() + self.latency;
        if timeout <= self.latency {
            return Err(DeviceError::TimedOut);
        }
        let found = self.shared.watch(after(timeout), |inbox| self.find(inbox, earliest))?;
        let images = found.ok_or_else(|| self.why_none(earliest))?;
        Ok(Stamped { time: stamp(&images[0]), value: self.develop(&images)? })
    }
}
