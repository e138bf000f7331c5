//! Reads rover paths and lists of camera views from CSV, pose logs (TUM, KITTI, VINS), GeoJSON and ROS 2 recordings.
//! Each file is first read into a `Track`, a sequence of positions in the file's own coordinates, which is then
//! converted to the map's frame.

mod convention;
mod fixed_frames;
mod geojson;
mod heading_unit;
mod log_repair;
mod pose_rows;
mod tables;
mod trajectory;
mod travel;
mod views;

use std::path::PathBuf;

use viewcast_core::{Path, View, Waypoint};

use self::geojson::is_geojson;
pub(crate) use self::{
    fixed_frames::{FIXED_FRAMES, Recording},
    trajectory::{Pose, World},
};
use crate::{
    error::{FormatError, ReadError},
    geo::{Crs, Georeference, Units, WGS_84, bounds},
    input::Input,
    recording::{self, RecordingReader},
    table::{self, Header, Sheet},
};

/// A quaternion's length may be this far from 1, since some files have few digits.
const MAX_QUATERNION_ERROR: f64 = 0.05;
/// A height in metres or a tilt in radians that is below this may be only the rounding of a file's digits.
const MAX_ROUNDING: f64 = 1e-3;
/// Two rows with one stamp that are closer than this many metres are one pose, logged twice.
const MAX_REPEAT_DISTANCE: f64 = 0.01;
/// Tells the user that a path's heights are dropped.
pub const UNUSED_HEIGHTS_NOTE: &str =
    "the path's heights, pitch and roll are not used, since the rover rests on the ground";

/// Which axis of a file of poses points up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Up {
    /// z is up, as in ROS.
    Z,
    /// -y is up, as in a camera's frame, where x is right, y down and z ahead. The camera may look down.
    MinusY,
    /// -z is up, as in the frame of a camera that looks straight down, or nearly so.
    MinusZ,
    /// y is up, as in ARKit and OpenGL, whose cameras have x right, y up and z behind.
    Y,
}

/// Options that supply what a file of positions may not state.
#[derive(Clone, Debug, Default)]
pub struct TrackOptions {
    /// A recording's topic, or the name of a line in GeoJSON.
    pub name: Option<String>,
    /// The axis that points up. If `None`, it is inferred from the poses.
    pub up: Option<Up>,
    /// The equatorial and polar radius of the planet, for degrees with no map. The default is the Earth.
    pub body: Option<[f64; 2]>,
    /// Whether a path keeps its heights, for a robot that may fly.
    pub keeps_heights: bool,
}

/// A sequence of positions from a file, which becomes a path or a list of views.
#[derive(Clone, Debug, Default)]
pub struct Track {
    file: PathBuf,
    /// The name of the file's format, such as `TUM`.
    pub format: &'static str,
    waypoints: Vec<Waypoint>,
    /// Each of these three vectors is empty or has an item for each waypoint.
    lines: Vec<usize>,
    heights: Vec<f64>,
    /// The views. Their x and y are not kept up to date; `waypoints` has the current positions.
    views: Vec<View>,
    /// Whether the file gives a height, a pitch or a roll that a path has no use for.
    has_unused_attitude: bool,
    /// Without a coordinate system, the positions are the world's metres.
    crs: Option<Crs>,
    /// Whether the file was logged as the robot moved, in which case a timestamp may repeat.
    is_log: bool,
    is_up_unknown: bool,
    /// The reason that the track cannot become a path or views. The error is deferred until one of those is requested,
    /// so that `viewcast info` can still describe the file.
    pub(crate) deferred_error: Option<ReadError>,
    pub(crate) recording: Option<Recording>,
    /// Notes for the user on how the file was read.
    pub notes: Vec<String>,
    /// Warnings that the track may not be what the user expects.
    pub warnings: Vec<String>,
}

/// What the caller wants to make of a track.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    Path,
    Views,
    /// Whichever the file holds.
    Either,
}

/// The format of a text that holds a track.
#[derive(Clone, Copy)]
pub(crate) enum TextFormat<'a> {
    GeoJson,
    PoseRows(pose_rows::Format),
    Table(Header<'a>),
}

impl<'a> TextFormat<'a> {
    /// Looks only at the start of a table or of rows of poses, so the rest may still have errors.
    pub fn detect(sheet: &'a Sheet<'_>) -> Option<Self> {
        if is_geojson(sheet.text) {
            return Some(Self::GeoJson);
        }
        let header = tables::find_header(sheet);
        match pose_rows::detect(sheet.text, header) {
            Some(format) => Some(Self::PoseRows(format)),
            None => header.map(Self::Table),
        }
    }
}

/// Reads a CSV with the columns `x_m` and `y_m` and, optionally, `t_s` and `heading_deg`; poses in TUM's, VINS's or
/// KITTI's form; a line in GeoJSON; or the odometry of a ROS 2 recording in MCAP.
///
/// Longitudes and latitudes become metres from the first position. A recording's poses stay in their topic's frame.
///
/// ```
/// # use viewcast_formats as formats;
/// # let folder = tempfile::tempdir()?;
/// let file = folder.path().join("path.csv");
/// std::fs::write(&file, "x_m,y_m\n0,0\n3,4\n")?;
/// assert_eq!(formats::read_path(&file)?.length(), 5.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_path(file: &std::path::Path) -> Result<Path, FormatError> {
    read_path_on(file, None)
}

/// Reads a path as [`read_path`] does, from the given topic of a recording or the GeoJSON line of that name.
pub fn read_path_on(file: &std::path::Path, topic: Option<&str>) -> Result<Path, FormatError> {
    let options = TrackOptions { name: topic.map(Into::into), ..Default::default() };
    Track::of_path(file, &options)?.alone(&options)?.into_path()
}

/// Reads a CSV with the columns `x_m`, `y_m`, `heading_deg`, `pan_deg` and `tilt_deg`, points with those properties in
/// GeoJSON, or a rover's poses in TUM's or KITTI's form.
///
/// `z_m` and `roll_deg` are optional. A CSV of `x_m`, `y_m`, `z_m`, `qx`, `qy`, `qz` and `qw` gives a camera's whole
/// poses, as [`View::from_camera`] takes them.
///
/// ```
/// # use viewcast_formats as formats;
/// # let folder = tempfile::tempdir()?;
/// let file = folder.path().join("views.csv");
/// std::fs::write(&file, "x_m,y_m,heading_deg,pan_deg,tilt_deg\n2,3,90,0,30\n")?;
/// assert!((formats::read_views(&file)?[0].tilt - 30f64.to_radians()).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_views(file: &std::path::Path) -> Result<Vec<View>, FormatError> {
    Track::of_views(file, &TrackOptions::default())?.alone(&TrackOptions::default())?.into_views()
}

impl Track {
    /// Reads a track from any file that [`read_path`] accepts.
    pub fn of_path(file: &std::path::Path, options: &TrackOptions) -> Result<Self, FormatError> {
        Self::read(file, Wanted::Path, options)
    }

    /// Reads a track from any file that [`read_views`] accepts.
    pub fn of_views(file: &std::path::Path, options: &TrackOptions) -> Result<Self, FormatError> {
        Self::read(file, Wanted::Views, options)
    }

    fn read(file: &std::path::Path, wanted: Wanted, options: &TrackOptions) -> Result<Self, FormatError> {
        let read = |input: Input| {
            if wanted == Wanted::Path && recording::is_recording(input.head()) {
                let track = recording::read_track(RecordingReader::from_input(input, file)?, options.name.as_deref())?;
                return Ok(Self { file: file.into(), ..track });
            }
            let text = table::read_text(input)?;
            let sheet = Sheet::new(&text);
            Self::parse(&sheet, TextFormat::detect(&sheet), file, wanted, options)
        };
        let mut track = Input::open(file).and_then(read).map_err(|error| error.in_file(file))?;
        if options.keeps_heights && track.has_heights_off_zero() {
            track.notes.retain(|note| note != UNUSED_HEIGHTS_NOTE);
            track.waypoints.iter_mut().zip(&track.heights).for_each(|(point, &height)| point.z = Some(height));
        }
        Ok(track)
    }

    /// A text with no known `format` is read as a table, so that the error names the column that it lacks.
    pub(crate) fn parse(
        sheet: &Sheet<'_>,
        format: Option<TextFormat<'_>>,
        file: &std::path::Path,
        wanted: Wanted,
        options: &TrackOptions,
    ) -> Result<Self, ReadError> {
        let mut track = match format {
            Some(TextFormat::GeoJson) => geojson::read(sheet.text, wanted, options.name.as_deref())?,
            _ if options.name.is_some() => {
                return Err(ReadError::new("is not an MCAP file or GeoJSON, so it has no topics"));
            }
            Some(TextFormat::PoseRows(format)) => pose_rows::read(sheet.text, format, wanted, options.up)?,
            Some(TextFormat::Table(header)) => tables::read(header, wanted, options.up)?,
            None => {
                let required: &[&str] =
                    if wanted == Wanted::Views { &views::REQUIRED_COLUMNS } else { &tables::METRES };
                tables::read(sheet.find_header(required)?, wanted, options.up)?
            }
        };

        if wanted == Wanted::Path {
            track.note_dropped_heights();
        }
        Ok(Self { file: file.into(), ..track })
    }

    pub(crate) fn from_positions(format: &'static str, positions: impl Iterator<Item = [f64; 3]>) -> Self {
        let (waypoints, heights) = positions.map(|[x, y, z]| (Waypoint::new(x, y), z)).unzip();
        Self { format, waypoints, heights, ..Self::default() }
    }

    pub(crate) fn note_dropped_heights(&mut self) {
        if self.has_heights_off_zero() || self.has_unused_attitude {
            self.notes.push(UNUSED_HEIGHTS_NOTE.into());
        }
    }

    /// Keeps only these rows, in this order.
    fn keep_rows(&mut self, rows: &[usize]) {
        fn selected<T: Copy>(items: &[T], rows: &[usize]) -> Vec<T> {
            rows.iter().filter_map(|&row| items.get(row).copied()).collect()
        }
        self.waypoints = selected(&self.waypoints, rows);
        self.lines = selected(&self.lines, rows);
        self.heights = selected(&self.heights, rows);
        self.views = selected(&self.views, rows);
    }

    /// Converts the positions to the world's metres on a map. `map` is `None` if the map has no georeference.
    pub fn on_map(mut self, map: Option<&Georeference>) -> Result<Self, FormatError> {
        self = self.in_frame_of(map);
        if let Some(error) = self.refusal() {
            return Err(error);
        }

        let mut positions: Vec<_> = self.places().collect();
        if let Some(crs) = self.crs.take() {
            let in_file = |error: ReadError| error.in_file(&self.file);
            let map = match map {
                Some(map) => map.clone(),
                None => Georeference::new(None, [[0.0; 2]; 2]).map_err(in_file)?,
            };
            map.convert_to_world(&crs, &mut positions).map_err(in_file)?;
        } else if let Some(map) = map {
            map.convert_to_world_if_projected(&mut positions);
        }

        for (point, [x, y]) in self.waypoints.iter_mut().zip(positions) {
            point.x = x;
            point.y = y;
        }
        Ok(self)
    }

    /// Converts the positions to metres where there is no map. Degrees become metres from the first position.
    pub fn alone(mut self, options: &TrackOptions) -> Result<Self, FormatError> {
        let Some(mut crs) = self.crs.clone() else { return Ok(self) };
        let Some(first) = self.places().next() else { return Ok(self) };

        let is_degrees = matches!(crs.units, Units::Degrees(_));
        if is_degrees && (options.body.is_some() || crs.units == Units::Degrees(None)) {
            crs = Crs::degrees_on(options.body.or(Some(WGS_84)));
        }

        let own = Georeference::new(Some(crs), bounds(self.places())).map_err(|error| error.in_file(&self.file))?;
        if is_degrees {
            let body = if options.body.is_some() { "" } else { ", on the Earth unless it says otherwise" };
            self.notes
                .push(format!("the positions are in degrees{body}, and become metres east and north of the first"));
        }
        let start = if is_degrees { own.to_world(first) } else { [0.0; 2] };
        self.on_map(Some(&own.shifted(start, [0.0; 2])))
    }

    /// Returns the x and y of each position.
    pub fn places(&self) -> impl ExactSizeIterator<Item = [f64; 2]> + Clone {
        self.waypoints.iter().map(|point| [point.x, point.y])
    }

    /// Returns the z of each position, if the file has them.
    pub fn heights(&self) -> Option<&[f64]> {
        if self.heights.is_empty() { None } else { Some(&self.heights) }
    }

    /// Whether any height is nonzero. Many writers put 0 for a height that they do not know.
    fn has_heights_off_zero(&self) -> bool {
        self.heights.iter().any(|height| height.abs() > MAX_ROUNDING)
    }

    /// Returns the positions with their times and headings, which have not been validated.
    pub fn waypoints(&self) -> &[Waypoint] {
        &self.waypoints
    }

    /// Whether x and y are known to span the ground. Otherwise they are the file's own axes, and there are no headings.
    pub fn is_level(&self) -> bool {
        !self.is_up_unknown
    }

    /// Returns the error that stops the track from becoming a path or views, although the file could be parsed.
    pub fn refusal(&self) -> Option<FormatError> {
        self.deferred_error.clone().map(|error| error.in_file(&self.file))
    }

    /// Whether the file says where the mast points.
    pub fn has_pointings(&self) -> bool {
        !self.views.is_empty()
    }

    /// Converts the track to a path. Call [`on_map`](Self::on_map) or [`alone`](Self::alone) first.
    pub fn into_path(mut self) -> Result<Path, FormatError> {
        let file = std::mem::take(&mut self.file);
        self.path().map_err(|error| error.in_file(&file))
    }

    pub(crate) fn path(mut self) -> Result<Path, ReadError> {
        if let Some(error) = self.deferred_error.take() {
            return Err(error);
        }

        // Drop repeated timestamps. Motion capture repeats one occasionally, and a coarse clock repeats all of them.
        let mut rows: Vec<_> = (0..self.waypoints.len()).collect();
        rows.dedup_by(|row, kept| {
            let a = self.waypoints[*row];
            let b = self.waypoints[*kept];
            let is_same_pose = (a.x - b.x).hypot(a.y - b.y) < MAX_REPEAT_DISTANCE && a.heading == b.heading;
            a.time.is_some() && a.time == b.time && (self.is_log || is_same_pose)
        });
        self.keep_rows(&rows);

        Path::new(self.waypoints).map_err(|cause| match cause.index().and_then(|index| self.lines.get(index)) {
            Some(&line) => ReadError::new(cause.problem()).on_line(line),
            None => cause.into(),
        })
    }

    /// Makes views of a track that was read as views. Call [`on_map`](Self::on_map) or [`alone`](Self::alone) first.
    pub fn into_views(self) -> Result<Vec<View>, FormatError> {
        if let Some(error) = self.refusal() {
            return Err(error);
        }

        let mut views = self.views.clone();
        for (index, (view, point)) in views.iter_mut().zip(&self.waypoints).enumerate() {
            view.x = point.x;
            view.y = point.y;
            view.validate().map_err(|cause| self.error_at(index, cause.into()))?;
        }
        Ok(views)
    }

    fn error_at(&self, index: usize, error: ReadError) -> FormatError {
        let located = match self.lines.get(index) {
            Some(&line) => error.on_line(line),
            None => error.with_note(&format!("at point {}", index + 1)),
        };
        located.in_file(&self.file)
    }
}
