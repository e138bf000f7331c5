//! A camera driver that reads its frames from image files. It either replays the files already in a folder, or waits
//! for new ones that another program writes there.

use std::{
    collections::{HashSet, VecDeque},
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use viewcast_core::{Frame, GreyImage, InvalidInput};
use viewcast_formats::{SensorDepth, read_frame_with};
use viewcast_hal::{Camera, DeviceError, Optics, Reading, Stamped};

use crate::{
    Context, OpenError, Rectifier,
    waiting::{check_seconds, deadline_after, sleep_within},
};

const EXTENSIONS: [&str; 5] = ["png", "jpg", "jpeg", "tif", "tiff"];
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// Where a [`FolderCamera`] finds its images.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FolderSettings {
    /// One folder, or the left and the right camera's.
    pub folders: Vec<PathBuf>,
    /// Set this to watch folders that another program is filling. It is the longest that an image takes from its
    /// exposure to its file. Without it, the images that are already there are returned one by one.
    pub latency: Option<Duration>,
}

impl FolderSettings {
    /// Settings for replaying the images that are already in the folders.
    pub fn new(folders: Vec<PathBuf>) -> Self {
        Self { folders, latency: None }
    }
}

/// Returns PNG, JPEG or TIFF files as frames, in the order of their names, with `9` before `10`.
///
/// ```
/// # mod viewcast { pub use viewcast_core::*; pub use viewcast_drivers as drivers; pub use viewcast_hal as hal; }
/// use std::time::Duration;
/// use viewcast::{Calibration, Camera, Lens, drivers::*, hal::Camera as _};
///
/// let folder = tempfile::tempdir()?;
/// image::GrayImage::from_pixel(640, 480, [90].into()).save(folder.path().join("1.png"))?;
///
/// let rectifier = Rectifier::new(&[Calibration::new(Camera::default(), Lens::Pinhole)?])?;
/// let settings = FolderSettings::new(vec![folder.path().into()]);
/// let mut camera = FolderCamera::open(&settings, rectifier, &Context::default())?;
/// assert_eq!(camera.capture(Duration::from_secs(1))?.value.left.pixels()[0], 90);
/// assert!(camera.capture(Duration::from_secs(1)).is_err(), "each image is given once");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct FolderCamera {
    settings: FolderSettings,
    rectifier: Rectifier,
    context: Context,
    /// The files that have yet to be returned, for each folder.
    remaining: Vec<VecDeque<PathBuf>>,
    depth: SensorDepth,
}

impl FolderCamera {
    /// Lists the folders.
    pub fn open(settings: &FolderSettings, rectifier: Rectifier, context: &Context) -> Result<Self, OpenError> {
        rectifier.check_sources("folders", settings.folders.len())?;
        check_seconds("latency", settings.latency.unwrap_or_default(), 0.0)?;

        let listed: Result<Vec<_>, _> = settings.folders.iter().map(|folder| list(folder)).collect();
        let remaining = listed.map_err(|error| InvalidInput::new("folders:", error.to_string()))?;
        if settings.latency.is_none() {
            check_stored(&settings.folders, &remaining)?;
        }
        Ok(Self {
            settings: settings.clone(),
            rectifier,
            context: context.clone(),
            remaining,
            depth: SensorDepth::default(),
        })
    }

    fn next_stored(&mut self) -> Result<Vec<GreyImage>, DeviceError> {
        let mut images = Vec::new();
        for (files, folder) in self.remaining.iter_mut().zip(&self.settings.folders) {
            let Some(file) = files.pop_front() else {
                return Err(DeviceError::Failed(format!("every image in {} has been used", folder.display())));
            };
            images.push(read(&file, &self.depth).map_err(DeviceError::Failed)?);
        }
        Ok(images)
    }

    /// Waits for a new file in each folder. A file that appears within the latency may have been exposed before the
    /// call, and is skipped.
    fn next_written(&self, latency: Duration, deadline: Instant) -> Result<Vec<GreyImage>, DeviceError> {
        let folders = &self.settings.folders;
        let mut timeout_error =
            DeviceError::Unavailable(format!("no image with a new name has come in each of {folders:?}"));

        sleep_within(latency, deadline);
        let old_files: Vec<_> = folders.iter().map(|folder| list(folder)).collect::<Result<_, _>>()?;
        let old_files: HashSet<_> = old_files.into_iter().flatten().collect();

        let mut previous_poll = Vec::new();
        while Instant::now() < deadline {
            self.context.check()?;
            sleep_within(POLL_INTERVAL, deadline);

            let mut new_files = Vec::new();
            for folder in folders {
                let first = list(folder)?.into_iter().find(|file| !old_files.contains(file));
                new_files.extend(first.and_then(|file| Some((file.metadata().ok()?.len(), file))));
            }

            // A file that is still growing, or cannot be read yet, is still being written.
            if new_files.len() == folders.len() && new_files == previous_poll {
                match new_files.iter().map(|(_, file)| read(file, &self.depth)).collect() {
                    Ok(images) => return Ok(images),
                    Err(reason) => timeout_error = DeviceError::Unavailable(reason),
                }
            }
            previous_poll = new_files;
        }
        Err(timeout_error)
    }
}

/// Checks that the folders hold images, and equally many.
fn check_stored(folders: &[PathBuf], files: &[VecDeque<PathBuf>]) -> Result<(), InvalidInput> {
    let counts: Vec<_> = files.iter().map(VecDeque::len).collect();
    if let Some(empty) = counts.iter().position(|&count| count == 0) {
        let problem = format!("has {:?}, which holds no PNG, JPEG or TIFF image", folders[empty]);
        return Err(InvalidInput::new("folders", problem));
    }
    if counts.first() != counts.last() {
        return Err(InvalidInput::new("folders", format!("must hold as many images each, not {counts:?}")));
    }
    Ok(())
}

fn read(file: &Path, depth: &SensorDepth) -> Result<GreyImage, String> {
    read_frame_with(file, depth).map(|frame| frame.image).map_err(|error| error.to_string())
}

fn list(folder: &Path) -> Result<VecDeque<PathBuf>, DeviceError> {
    let listing_error = |cause| DeviceError::Unavailable(format!("cannot list {}: {cause}", folder.display()));
    let is_image = |file: &PathBuf| {
        let is_hidden = file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        !is_hidden && file.extension().is_some_and(|found| EXTENSIONS.iter().any(|it| found.eq_ignore_ascii_case(it)))
    };

    let mut files: Vec<_> =
        folder.read_dir().map_err(listing_error)?.flatten().map(|it| it.path()).filter(is_image).collect();
    files.sort_by_cached_key(|file| {
        (natural_sort_key(file.file_name().unwrap_or_default().as_encoded_bytes()), file.clone())
    });
    Ok(files.into())
}

/// A key that sorts names by the values of their numbers. It pads each number with zeros, except a decimal fraction
/// such as that of the time in `12.25.png`.
fn natural_sort_key(name: &[u8]) -> Vec<u8> {
    let mut padded = Vec::new();
    for run in name.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit()) {
        let is_fraction = matches!(padded[..], [.., b'0'..=b'9', b'.']);
        if run[0].is_ascii_digit() && !is_fraction {
            padded.extend(std::iter::repeat_n(b'0', 32usize.saturating_sub(run.len())));
        }
        padded.extend(run);
    }
    padded
}

impl Camera for FolderCamera {
    fn optics(&self) -> Optics {
        self.rectifier.optics().clone()
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        self.context.check()?;
        let call_time = self.context.now();
        let latency = self.settings.latency;
        let images = match latency {
            _ if timeout.is_zero() => return Err(DeviceError::TimedOut),
            Some(latency) => self.next_written(latency, deadline_after(timeout))?,
            None => self.next_stored()?,
        };

        let time = self.context.now().saturating_sub(latency.unwrap_or_default()).max(call_time);
        Ok(Stamped { time, value: self.rectifier.rectify(&images)? })
    }
}
