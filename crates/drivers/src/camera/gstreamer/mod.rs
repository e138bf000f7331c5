//! A camera driver that gets its frames from GStreamer pipelines, one for a single camera or one or two for a stereo
//! pair. It returns only frames exposed after the request, and restarts a pipeline that dies or freezes.

mod matroska;
mod process;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use viewcast_core::{Frame, InvalidInput, settings};
use viewcast_formats::{SensorDepth, ros::Image};
use viewcast_hal::{Camera, DeviceError, Optics, Reading, Stamped};

use self::process::{Process, Received};
use crate::{
    Context, OpenError, Rectifier,
    waiting::{deadline_after, sleep_within},
};

const POLL_INTERVAL: Duration = Duration::from_millis(2);
/// The minimum time between two starts of a pipeline.
const MIN_RESTART_INTERVAL: Duration = Duration::from_millis(300);

settings! {
    /// The pipelines of a camera or a pair. The default times suit 10 frames per second or more.
    #[non_exhaustive]
    pub struct GStreamerSettings {
        /// GStreamer sources as `gst-launch-1.0` takes them, up to raw video and with no sink: one, or the left and the
        /// right. A single source with two calibrations must hold both images side by side. Quotes group words, but no
        /// shell sees them.
        #[setting(key = "camera_driver.pipelines")]
        pub pipelines: Vec<String> = Vec::new(),
        /// The longest delay from the start of an exposure to its frame's timestamp, or to its file.
        #[setting(key = "camera_driver.latency_s", range = 0.0..=3600.0)]
        pub latency: Duration = Duration::from_millis(100),
        /// How long a pipeline may take over its first frame.
        #[setting(key = "camera_driver.startup_s", range = 1e-3..=3600.0)]
        pub startup: Duration = Duration::from_secs(10),
        /// A pipeline that then gives no frame for this long has frozen, and is started again.
        #[setting(key = "camera_driver.frozen_after_s", range = 1e-3..=3600.0)]
        pub frozen_after: Duration = Duration::from_millis(1500),
    }
}

impl GStreamerSettings {
    /// Creates settings for these pipelines, with the default times.
    pub fn new(pipelines: Vec<String>) -> Self {
        Self { pipelines, ..Self::default() }
    }
}

/// A camera that GStreamer reaches. `gst-launch-1.0` runs as a child, and is started again if it dies or freezes.
///
/// ```no_run
/// # mod viewcast { pub use {viewcast_drivers as drivers, viewcast_formats as formats, viewcast_hal as hal}; }
/// use std::time::Duration;
/// use viewcast::{drivers::*, formats::read_calibration, hal::Camera};
///
/// let rectifier = Rectifier::new(&[read_calibration("left.yaml".as_ref())?])?;
/// let settings = GStreamerSettings::new(vec!["v4l2src device=/dev/video0".into()]);
/// let frame = GStreamerCamera::open(&settings, rectifier, &Context::default())?.capture(Duration::from_secs(2))?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct GStreamerCamera {
    settings: GStreamerSettings,
    rectifier: Rectifier,
    context: Context,
    sources: Vec<Source>,
    depth: SensorDepth,
}

struct Source {
    words: Vec<String>,
    process: Process,
    /// Why the pipeline was last restarted. It is cleared by the next frame.
    restart_reason: Option<String>,
}

impl GStreamerCamera {
    /// Starts the pipelines, and waits for a first frame of the calibration's size.
    pub fn open(settings: &GStreamerSettings, rectifier: Rectifier, context: &Context) -> Result<Self, OpenError> {
        rectifier.check_sources("pipelines", settings.pipelines.len())?;
        settings.validate()?;

        let sources = settings.pipelines.iter().map(|pipeline| Source::new(pipeline)).collect::<Result<Vec<_>, _>>()?;
        let first_images = sources.iter().map(|source| source.first_image(settings.startup, context));
        let first_images = first_images.collect::<Result<Vec<_>, _>>()?;

        let depth = SensorDepth::default();
        let camera = Self { settings: settings.clone(), rectifier, context: context.clone(), sources, depth };
        camera.to_frame(&first_images)?;
        Ok(camera)
    }

    /// The process ID of each pipeline, for tests that make one die or freeze.
    #[doc(hidden)]
    pub fn process_ids(&self) -> Vec<u32> {
        self.sources.iter().map(|source| source.process.id()).collect()
    }

    /// Scales the images to 8 bits and rectifies them.
    fn to_frame(&self, images: &[Arc<Image>]) -> Result<Frame, DeviceError> {
        let greys: Result<Vec<_>, _> = images.iter().map(|image| image.to_grey_with(&self.depth)).collect();
        self.rectifier.rectify(&greys.map_err(|error| DeviceError::Failed(error.to_string()))?)
    }

    /// Explains why no fresh frame came within `timeout`.
    fn timeout_error(&self, timeout: Duration) -> DeviceError {
        if let Some(reason) = self.sources.iter().find_map(|source| source.restart_reason.clone()) {
            return DeviceError::Unavailable(reason);
        }

        let lag = |source: &Source| source.process.state().latest.as_ref().map(|it| it.arrival - it.stamp);
        match self.sources.iter().filter_map(lag).max() {
            Some(lag) if lag > (timeout / 2).max(MIN_RESTART_INTERVAL) => DeviceError::Unavailable(format!(
                "its frames come {:.1} s after their stamps; shorten the pipeline's queues",
                lag.as_secs_f64()
            )),
            _ => DeviceError::TimedOut,
        }
    }
}

impl Source {
    fn new(pipeline: &str) -> Result<Self, OpenError> {
        let words = shell_words::split(pipeline).ok().filter(|words| !words.is_empty());
        let words = words.ok_or_else(|| InvalidInput::new("pipelines", "must not be empty, or leave a quote open"))?;

        let last_element = words.rsplit(|word| word == "!").next().and_then(<[_]>::first);
        if words[0].contains("gst-launch") || last_element.is_some_and(|name| name.ends_with("sink")) {
            return Err(
                InvalidInput::new("pipelines", "must be sources alone, with no gst-launch-1.0 and no sink").into()
            );
        }
        Ok(Self { process: launch(&words)?, words, restart_reason: None })
    }

    fn first_image(&self, startup: Duration, context: &Context) -> Result<Arc<Image>, DeviceError> {
        loop {
            context.check()?;
            let state = self.process.state();
            let reason = match (&state.latest, state.error_message.as_deref()) {
                (Some(received), _) => return Ok(received.image.clone()),
                (None, error_message) if state.has_exited => error_message.unwrap_or("it ended").to_owned(),
                (None, _) if self.process.started.elapsed() > startup => format!("none came in {startup:?}"),
                (None, _) => {
                    drop(state);
                    std::thread::sleep(POLL_INTERVAL);
                    continue;
                }
            };
            return Err(DeviceError::Failed(format!("its pipeline gave no frame: {reason}")));
        }
    }

    /// Returns the newest frame, or restarts the pipeline if it has died or frozen.
    fn poll(&mut self, settings: &GStreamerSettings) -> Result<Option<Received>, DeviceError> {
        let state = self.process.state();
        let age = self.process.started.elapsed();
        let silence = state.latest.as_ref().map(|received| received.arrival.elapsed());

        let restart_reason = match silence {
            _ if state.has_reached_end => return Err(DeviceError::Failed("its pipeline has reached its end".into())),
            _ if state.has_exited => {
                format!("its pipeline died: {}", state.error_message.as_deref().unwrap_or("no message"))
            }
            None if age > settings.startup => format!("its pipeline gave no frame in {:?}", settings.startup),
            Some(silence) if silence > settings.frozen_after => format!(
                "its pipeline froze, with no frame for {:?}; a source of files needs a framerate",
                settings.frozen_after
            ),
            _ => return Ok(state.latest.clone()),
        };
        drop(state);

        self.restart_reason = Some(restart_reason);
        if age >= MIN_RESTART_INTERVAL {
            // The old process must end first, since it may hold the device.
            self.process.end();
            self.process = launch(&self.words)?;
        }
        Ok(None)
    }
}

fn launch(words: &[String]) -> Result<Process, DeviceError> {
    let advice = "install GStreamer's tools with its base and good plugins";
    Process::start(words).map_err(|cause| DeviceError::Failed(format!("cannot run gst-launch-1.0: {cause}; {advice}")))
}

impl Camera for GStreamerCamera {
    fn optics(&self) -> Optics {
        self.rectifier.optics().clone()
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        let call_time = self.context.now();
        let deadline = deadline_after(timeout);
        let earliest = Instant::now() + self.settings.latency;

        while Instant::now() < deadline {
            self.context.check()?;
            let mut fresh = Vec::new();
            for source in &mut self.sources {
                let found = source.poll(&self.settings)?.filter(|received| received.stamp > earliest);
                source.restart_reason.take_if(|_| found.is_some());
                fresh.extend(found);
            }

            if fresh.len() == self.sources.len() {
                let images: Vec<_> = fresh.iter().map(|received| received.image.clone()).collect();
                let time = call_time + (fresh[0].stamp - earliest);
                return Ok(Stamped { time, value: self.to_frame(&images)? });
            }
            sleep_within(POLL_INTERVAL, deadline);
        }
        Err(self.timeout_error(timeout))
    }
}

impl std::fmt::Debug for GStreamerCamera {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("GStreamerCamera").field(&self.settings).finish()
    }
}
