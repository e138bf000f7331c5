//! Reads camera calibration files as ROS, OpenCV, Kalibr and JPL write them. This module detects the format, calls its
//! parser, and lets the caller pick one camera from a file that describes several.

mod jpl;
mod keys;
mod matrices;
mod ost;

use std::path::{Path, PathBuf};

use viewcast_core::{Calibration, Camera, Lens, Transform};

pub(crate) use self::keys::is_key;
use crate::{
    document::{self, Node},
    error::{FormatError, ReadError, excerpt},
    input::Input,
    pds3,
    text::{self, InvalidUtf8, MAX_SETTINGS_BYTES},
};

/// The cameras of one file, of which there is at least one.
///
/// ```
/// # use viewcast_formats as formats;
/// # let folder = tempfile::tempdir()?;
/// let file = folder.path().join("chain.yaml");
/// let text = "
/// cam0: {resolution: [640, 480], intrinsics: [500, 500, 320, 240]}
/// cam1: {resolution: [752, 480], intrinsics: [460, 460, 376, 240]}";
/// std::fs::write(&file, text)?;
/// let cameras = formats::CameraFile::read(&file)?;
/// assert_eq!(cameras.names(), ["cam0", "cam1"]);
/// assert_eq!(cameras.camera(Some("cam1"))?.width(), 752);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct CameraFile {
    file: PathBuf,
    entries: Vec<NamedCamera>,
}

/// A camera with its name. An error in one camera does not stop the others from being used.
type NamedCamera = (String, Result<Entry, ReadError>);

/// A camera whose matrix is valid. An error in its lens or its rectification matters only to callers that use those.
#[derive(Debug)]
pub(crate) struct Entry {
    camera: Camera,
    lens: Result<Lens, ReadError>,
    calibration: Result<Calibration, ReadError>,
    /// The transform from the camera's frame to the frame that the rig's cameras share.
    mounting: Option<Transform>,
}

/// Reads the pinhole camera that a calibration's matrix K defines. It describes the undistorted images.
///
/// The file is ROS's `camera_info`, OpenCV's YAML or XML, a Kalibr chain (its first camera), a CAHV, CAHVOR or CAHVORE
/// model, or a PDS3 product. [`read_calibration`] also returns the lens distortion.
///
/// ```
/// # use viewcast_formats as formats;
/// # let folder = tempfile::tempdir()?;
/// let file = folder.path().join("left.yaml");
/// let text = "{image_width: 640, image_height: 480, camera_matrix: [500, 0, 320, 0, 510, 240, 0, 0, 1]}";
/// std::fs::write(&file, text)?;
/// assert_eq!(formats::read_camera(&file)?.focal(), [500.0, 510.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_camera(file: &Path) -> Result<Camera, FormatError> {
    CameraFile::read(file)?.camera(None)
}

/// Reads the same files as [`read_camera`], and also returns the lens distortion, rectification and projection that are
/// needed to undistort a real camera's images.
pub fn read_calibration(file: &Path) -> Result<Calibration, FormatError> {
    CameraFile::read(file)?.calibration(None)
}

impl CameraFile {
    /// Reads any file that [`read_camera`] accepts. Where a method takes a name, `None` is the first camera.
    pub fn read(file: &Path) -> Result<Self, FormatError> {
        let read = |input: Input| {
            if pds3::is_label(input.head()) {
                Ok(Self::single(file, pds3::read_camera(input)?))
            } else {
                Self::parse(&text::decode(input, MAX_SETTINGS_BYTES, InvalidUtf8::Replace)?, file)
            }
        };
        Input::open(file).and_then(read).map_err(|error| error.in_file(file))
    }

    pub(crate) fn parse(text: &str, file: &Path) -> Result<Self, ReadError> {
        if text.trim().is_empty() {
            return Err(ReadError::new(format!("is empty; {}", keys::EXPECTED)));
        }
        if jpl::is_model(text) {
            return Ok(Self::single(file, jpl::read(text)?));
        }
        let root = if ost::is_ost(text) { ost::parse(text).into() } else { document::parse(text)? };
        Self::from_document(&root, file)
    }

    /// Whether the text is a calibration in one of the formats that are not YAML or XML.
    pub(crate) fn is_plain(text: &str) -> bool {
        jpl::is_model(text) || ost::is_ost(text)
    }

    pub(crate) fn from_document(root: &Node, file: &Path) -> Result<Self, ReadError> {
        Ok(Self { file: file.into(), entries: keys::read(root)? })
    }

    pub(crate) fn single(file: &Path, entry: Entry) -> Self {
        Self { file: file.into(), entries: vec![(String::new(), Ok(entry))] }
    }

    /// Returns the cameras' names, such as `cam0` and `cam1`. A file's only camera may have an empty name.
    pub fn names(&self) -> Vec<&str> {
        self.entries.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// Returns a camera's image size and its matrix K.
    pub fn camera(&self, name: Option<&str>) -> Result<Camera, FormatError> {
        self.part(name, |entry| Ok(entry.camera.clone()))
    }

    /// Returns a camera's lens. Fails if the distortion model is unknown, or if the file does not say which it is.
    pub fn lens(&self, name: Option<&str>) -> Result<Lens, FormatError> {
        self.part(name, |entry| entry.lens.clone())
    }

    /// Returns all that is needed to undistort and rectify a camera's images.
    pub fn calibration(&self, name: Option<&str>) -> Result<Calibration, FormatError> {
        self.part(name, |entry| entry.calibration.clone())
    }

    /// Returns the transform from a camera's frame to the rig's, if the file has one. The rig's frame is that of the
    /// vehicle body, the IMU or the first camera.
    pub fn mounting(&self, name: Option<&str>) -> Result<Option<Transform>, FormatError> {
        self.part(name, |entry| Ok(entry.mounting))
    }

    fn part<T>(&self, name: Option<&str>, part: impl Fn(&Entry) -> Result<T, ReadError>) -> Result<T, FormatError> {
        let found = match name {
            None => self.entries.first(),
            Some(name) => (self.entries.iter().find(|(camera_name, _)| camera_name.eq_ignore_ascii_case(name)))
                .or_else(|| self.entries.get(name.parse::<usize>().ok()?)),
        };
        let unknown_camera_error = || {
            let names = if self.names() == [""] { "one with no name".into() } else { format!("{:?}", self.names()) };
            ReadError::new(format!("has no camera {}, but has {names}", excerpt(name.unwrap_or_default())))
        };
        let entry =
            found.ok_or_else(unknown_camera_error).and_then(|(_, entry)| entry.as_ref().map_err(ReadError::clone));
        entry.and_then(part).map_err(|error| error.in_file(&self.file))
    }
}

impl From<(Calibration, Transform)> for Entry {
    fn from((calibration, mounting): (Calibration, Transform)) -> Self {
        let camera = calibration.raw().clone();
        let lens = Ok(calibration.lens());
        Self { camera, lens, calibration: Ok(calibration), mounting: Some(mounting) }
    }
}
