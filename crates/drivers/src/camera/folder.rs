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
    waiting::{after, check_seconds, nap},
};

const EXTENSIONS: [&str; 5] = ["png", "jpg", "jpeg", "tif", "tiff"];
const POLL: Duration = Duration::from_millis(20);

/// Where a [`FolderCamera`] finds its images.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FolderSettings {
    /// One folder, or the left and the right camera's.
    pub folders: Vec<PathBuf>,
    /// For folders that another program is filling: the longest that an image takes from its exposure to its file.
    /// Without it, the images that are there are given one by one.
    pub latency: Option<Duration>,
}

impl FolderSettings {
    /// For the images that are there.
    pub fn new(folders: Vec<PathBuf>) -> Self {
        Self { folders, latency: None }
    }
}

/// Gives PNG, JPEG or TIFF files as frames, in the order of their names, with `9` before `10`.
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
    /// In each folder.
    waiting: Vec<VecDeque<PathBuf>>,
    depth: SensorDepth,
}

impl FolderCamera {
    /// Lists the folders.
    pub fn open(settings: &FolderSettings, rectifier: Rectifier, context: &Context) -> Result<Self, OpenError> {
        rectifier.check_sources("folders", settings.folders.len())?;
        check_seconds("latency", settings.latency.unwrap_or_default(), 0.0)?;
        let listed: Result<Vec<_>, _> = settings.folders.iter().map(|folder| list(folder)).collect();
        let waiting = listed.map_err(|fault| InvalidInput::new("folders:", fault.to_string()))?;
        let counts: Vec<_> = waiting.iter().map(VecDeque::len).collect();
        let problem = match counts.iter().position(|&count| count == 0) {
            Some(empty) => Some(format!("has {:?}, which holds no PNG, JPEG or TIFF image", settings.folders[empty])),
            None => (counts.first() != counts.last()).then(|| format!("must hold as many images each, not {counts:?}")),
        };
        if let Some(problem) = problem.filter(|_| settings.latency.is_none()) {
            return Err(InvalidInput::new("folders", problem).into());
        }
        Ok(Self {
            settings: settings.clone(),
            rectifier,
            context: context.clone(),
            waiting,
            depth: SensorDepth::default(),
        })
    }

    fn next_stored(&mut self) -> Result<Vec<GreyImage>, DeviceError> {
        let next = |(files, folder): (&mut VecDeque<PathBuf>, &PathBuf)| {
            let used_up = || DeviceError::Failed(format!("every image in {} has been used", folder.display()));
            read(&files.pop_front().ok_or_else(used_up)?, &self.depth).map_err(DeviceError::Failed)
        };
        self.waiting.iter_mut().zip(&self.settings.folders).map(next).collect()
    }

    /// A file that comes within the latency may have been exposed before the call, and is passed over.
    fn next_written(&self, latency: Duration, deadline: Instant) -> Result<Vec<GreyImage>, DeviceError> {
        let folders = &self.settings.folders;
        let mut trouble = DeviceError::Unavailable(format!("no image with a new name has come in each of {folders:?}"));
        nap(latency, deadline);
        let earlier: Vec<_> = folders.iter().map(|folder| list(folder)).collect::<Result<_, _>>()?;
        let earlier: HashSet<_> = earlier.into_iter().flatten().collect();
        let mut last = Vec::new();
        while Instant::now() < deadline {
            self.context.check()?;
            nap(POLL, deadline);
            let mut firsts = Vec::new();
            for folder in folders {
                let first = list(folder)?.into_iter().find(|file| !earlier.contains(file));
                firsts.extend(first.and_then(|file| Some((file.metadata().ok()?.len(), file))));
            }
            // One that is still growing, or cannot be read yet, is still being written.
            if firsts.len() == folders.len() && firsts == last {
                match firsts.iter().map(|(_, file)| read(file, &self.depth)).collect() {
                    Ok(images) => return Ok(images),
                    Err(why) => trouble = DeviceError::Unavailable(why),
                }
            }
            last = firsts;
        }
        Err(trouble)
    }
}

fn read(file: &Path, depth: &SensorDepth) -> Result<GreyImage, String> {
    read_frame_with(file, depth).map(|frame| frame.image).map_err(|fault| fault.to_string())
}

fn list(folder: &Path) -> Result<VecDeque<PathBuf>, DeviceError> {
    let refuse = |cause| DeviceError::Unavailable(format!("cannot list {}: {cause}", folder.display()));
    let is_image = |file: &PathBuf| {
        let is_hidden = file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        !is_hidden && file.extension().is_some_and(|found| EXTENSIONS.iter().any(|it| found.eq_ignore_ascii_case(it)))
    };
    let mut files: Vec<_> = folder.read_dir().map_err(refuse)?.flatten().map(|it| it.path()).filter(is_image).collect();
    files.sort_by_cached_key(|file| {
        (with_even_numbers(file.file_name().unwrap_or_default().as_encoded_bytes()), file.clone())
    });
    Ok(files.into())
}

/// Pads each number with zeros, but for a fraction such as that of a time in `12.25.png`.
fn with_even_numbers(name: &[u8]) -> Vec<u8> {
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
        let asked = self.context.now();
        let latency = self.settings.latency;
        let images = match latency {
            _ if timeout.is_zero() => return Err(DeviceError::TimedOut),
            Some(latency) => self.next_written(latency, after(timeout))?,
            None => self.next_stored()?,
        };
        let time = self.context.now().saturating_sub(latency.unwrap_or_default()).max(asked);
        Ok(Stamped { time, value: self.rectifier.rectify(&images)? })
    }
}
