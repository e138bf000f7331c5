//! A camera driver that takes its images and calibration from ROS 2 topics. It matches left and right images by their
//! timestamps, and rectifies them.

use std::{ops::Range, sync::Arc, time::Duration};

use viewcast_core::{Calibration, Frame, GreyImage, InvalidInput};
use viewcast_formats::{SensorDepth, ros::Image};
use viewcast_hal::{Camera, DeviceError, Optics, Reading, Stamped};

use super::{RosNode, Shared, inbox::Inbox};
use crate::{
    OpenError, Rectifier, share,
    waiting::{check_seconds, deadline_after, lock},
};

/// The maximum difference between the stamps of a stereo pair's two images.
const MAX_PAIR_OFFSET: Duration = Duration::from_millis(20);

/// A camera whose images come on topics.
pub struct RosCamera {
    shared: Arc<Shared>,
    /// Which of the settings' images are this camera's.
    topics: Range<usize>,
    rectifier: Rectifier,
    latency: Duration,
    depth: SensorDepth,
}

impl RosNode {
    /// Waits for a first image, and for the `CameraInfo` if no calibrations are given. `latency` is the longest from
    /// the start of an exposure to its stamp.
    pub fn camera(&self, given: &[Calibration], latency: Duration) -> Result<RosCamera, OpenError> {
        self.fixed_camera(0, 1, given, latency)
    }

    /// The same for camera number `index` of `count`, among which the settings' topics are divided evenly.
    pub fn fixed_camera(
        &self,
        index: usize,
        count: usize,
        given: &[Calibration],
        latency: Duration,
    ) -> Result<RosCamera, OpenError> {
        check_seconds("latency", latency, 0.0)?;
        let shared = &self.shared;
        let ros = &self.shared.settings;
        let topics = share("ros.images", ros.images.len(), index, count)?;

        let mut calibrations = given.to_vec();
        if given.is_empty() {
            let infos = ros.camera_info_topics();
            for camera in share("ros.camera_infos", infos.len(), index, count)? {
                let topic = &infos[camera];
                let info = shared.wait_for_first(topic, ros.camera_info_qos, |inbox| inbox.infos[camera].clone())?;
                let calibration =
                    info.calibration().map_err(|error| DeviceError::Failed(format!("on {topic}, {error}")));
                calibrations.push(calibration?);
            }
        }
        if ros.images_are_rectified {
            calibrations = calibrations.into_iter().map(Calibration::already_applied).collect();
        }

        let rectifier = Rectifier::new(&calibrations).map_err(|error| match given {
            [] => InvalidInput::new("the CameraInfos of ros.images", error.problem()),
            _ => error,
        })?;
        rectifier.check_sources("ros.images", topics.len())?;

        let camera = RosCamera {
            shared: shared.clone(),
            topics: topics.clone(),
            rectifier,
            latency,
            depth: SensorDepth::default(),
        };
        let mut first_images = Vec::new();
        for index in topics {
            let topic = &ros.images[index];
            let image = shared.wait_for_first(topic, ros.image_qos, |inbox| {
                match inbox.image_skews[index].clock_error(topic) {
                    Some(problem) => Some(Err(problem)),
                    None => inbox.images[index].back().cloned().map(Ok),
                }
            })?;
            first_images.push(image.map_err(DeviceError::Unavailable)?);
        }
        camera.to_frame(&first_images)?;
        Ok(camera)
    }
}

impl RosCamera {
    fn topic_names(&self) -> &[String] {
        &self.shared.settings.images[self.topics.clone()]
    }

    /// Converts the images to 8-bit grey and rectifies them.
    fn to_frame(&self, images: &[Image]) -> Result<Frame, DeviceError> {
        let grey = |(image, topic): (&Image, &String)| -> Result<GreyImage, DeviceError> {
            image.to_grey_with(&self.depth).map_err(|error| DeviceError::Failed(format!("on {topic}, {error}")))
        };
        self.rectifier.rectify(&images.iter().zip(self.topic_names()).map(grey).collect::<Result<Vec<_>, _>>()?)
    }

    /// The newest image or pair that is stamped after `earliest`.
    fn newest_after(&self, inbox: &Inbox, earliest: Duration) -> Option<Vec<Image>> {
        let (lefts, rights) = inbox.images[self.topics.clone()].split_first()?;
        let is_fresh = |image: &&Image| stamp(image) > earliest;
        lefts.iter().rev().filter(is_fresh).find_map(|left| {
            let offset = |right: &&Image| stamp(right).abs_diff(stamp(left));
            match rights.first() {
                None => Some(vec![left.clone()]),
                Some(rights) => {
                    let right =
                        rights.iter().filter(is_fresh).min_by_key(offset).filter(|it| offset(it) <= MAX_PAIR_OFFSET)?;
                    Some(vec![left.clone(), right.clone()])
                }
            }
        })
    }

    /// Explains why no image stamped after `earliest` has come.
    fn timeout_error(&self, earliest: Duration) -> DeviceError {
        let inbox = lock(&self.shared.inbox);
        let topics = self.topic_names();
        if let Some(clock_error) =
            inbox.image_skews[self.topics.clone()].iter().zip(topics).find_map(|(skew, topic)| skew.clock_error(topic))
        {
            return DeviceError::Unavailable(clock_error);
        }

        let newest = |camera: usize| inbox.images[self.topics.start + camera].back().map_or(Duration::ZERO, stamp);
        DeviceError::Unavailable(match (0..topics.len()).find(|&camera| newest(camera) <= earliest) {
            Some(camera) => {
                let age = self.shared.context.now().saturating_sub(newest(camera)).as_secs_f64();
                format!("the newest image on {} is stamped {age:.1} s ago", topics[camera])
            }
            None => format!("no two images on {topics:?} are stamped within {MAX_PAIR_OFFSET:?} of each other"),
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
        let found = self.shared.poll_until(deadline_after(timeout), |inbox| self.newest_after(inbox, earliest))?;
        let images = found.ok_or_else(|| self.timeout_error(earliest))?;
        Ok(Stamped { time: stamp(&images[0]), value: self.to_frame(&images)? })
    }
}
