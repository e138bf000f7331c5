//! Paths and view lists, in the coordinates that their files give.

mod angles;
mod attitude;
mod frames;
mod geojson;
mod glitches;
mod poses;
mod tables;
mod trajectory;
mod travel;
mod views;

use std::path::PathBuf;

use viewcast_core::{InvalidInput, Path, View, Waypoint};

use self::geojson::is_geojson;
pub(crate) use self::{
    frames::{FIXED_FRAMES, Recording},
    trajectory::{Pose, World},
};
use crate::{
    error::{Fault, FormatError},
    geo::{Crs, Georeference, Units, WGS_84, bounds},
    input::Input,
    recording::{self, RecordingReader},
    table::{self, Sheet},
};

/// How far from 1 the length of a quaternion may be, for a file with few digits.
const MAX_QUATERNION_ERROR: f64 = 0.05;
/// Metres of height and radians of lean that may be the rounding of a file's digits.
const MAX_ROUNDING: f64 = 1e-3;
/// Metres between two rows that are one pose, logged twice.
const MAX_REPEAT_DISTANCE: f64 = 0.01;
const ON_THE_GROUND: &str = "the path's heights, pitch and roll are not used, since the rover rests on the ground";

/// Which axis of a file of poses points up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Up {
    /// As in ROS.
    Z,
    /// As in a camera's frame, where x is right, y down and z ahead. The camera may look down.
    MinusY,
    /// As in ARKit and OpenGL, whose cameras have x right, y up and z behind.
    Y,
}

/// What a file of places may leave open.
#[derive(Clone, Debug, Default)]
pub struct TrackOptions {
    /// A recording's topic, or the name of a line in GeoJSON.
    pub name: Option<String>,
    /// Without it, the poses are looked at.
    pub up: Option<Up>,
    /// The radii of the body, for degrees that lie on no map. The default is the Earth.
    pub body: Option<[f64; 2]>,
}

/// Places in order, which become a path or a list of views.
#[derive(Clone, Debug, Default)]
pub struct Track {
    file: PathBuf,
    /// Such as `TUM`.
    pub format: &'static str,
    waypoints: Vec<Waypoint>,
    /// These three have an item for each waypoint, or none.
    lines: Vec<usize>,
    heights: Vec<f64>,
    /// Their places are not kept up to date: the waypoints have those.
    views: Vec<View>,
    /// Whether the file gives a height, a pitch or a roll that a path has no use for.
    is_off_the_level: bool,
    /// Without one, the places are the world's metres.
    crs: Option<Crs>,
    /// Whether a program wrote it as the robot moved, so that a stamp may repeat.
    is_log: bool,
    is_up_unknown: bool,
    /// Why it cannot be used, though it can be described.
    pub(crate) refusal: Option<Fault>,
    pub(crate) recording: Option<Recording>,
    /// What the user should know.
    pub notes: Vec<String>,
    /// What may make it other than the user expects.
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    Path,
    Views,
    /// All that is there.
    Either,
}

/// Reads a CSV with the columns `x_m` and `y_m` and, optionally, `t_s` and `heading_deg`; poses in TUM's, VINS's or
/// KITTI's form; a line in GeoJSON; or the odometry of a ROS 2 recording in MCAP.
///
/// Longitudes and latitudes become metres from the first place. A recording's poses stay in their topic's frame.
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

/// The same, with the topic of a recording that holds the poses, or the name of a line in GeoJSON.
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
    /// Reads what [`read_path`] does.
    pub fn of_path(file: &std::path::Path, options: &TrackOptions) -> Result<Self, FormatError> {
        Self::read(file, Wanted::Path, options)
    }

    /// Reads what [`read_views`] does.
    pub fn of_views(file: &std::path::Path, options: &TrackOptions) -> Result<Self, FormatError> {
        Self::read(file, Wanted::Views, options)
    }

    fn read(file: &std::path::Path, wanted: Wanted, options: &TrackOptions) -> Result<Self, FormatError> {
        let read = |input: Input| {
            if wanted == Wanted::Path && recording::is_recording(input.head()) {
                let track = recording::read_track(RecordingReader::of(input, file)?, options.name.as_deref())?;
                return Ok(Self { file: file.into(), ..track });
            }
            Self::parse(&Sheet::new(&table::read_text(input)?), file, wanted, options)
        };
        Input::open(file).and_then(read).map_err(|fault| fault.in_file(file))
    }

    /// Whether the text is of one of its forms, sound or not.
    pub(crate) fn is_in(sheet: &Sheet<'_>) -> bool {
        is_geojson(sheet.text) || poses::format(sheet).is_some() || tables::has_places(sheet)
    }

    pub(crate) fn parse(
        sheet: &Sheet<'_>,
        file: &std::path::Path,
        wanted: Wanted,
        options: &TrackOptions,
    ) -> Result<Self, Fault> {
        let mut track = match poses::format(sheet) {
            _ if is_geojson(sheet.text) => geojson::read(sheet.text, wanted, options.name.as_deref())?,
            _ if options.name.is_some() => {
                return Err(Fault::new("is not an MCAP file or GeoJSON, so it has no topics"));
            }
            Some(format) => poses::read(sheet.text, format, wanted, options.up)?,
            None => tables::read(sheet, wanted, options.up)?,
        };
        if wanted == Wanted::Path {
            track.note_dropped_heights();
        }
        Ok(Self { file: file.into(), ..track })
    }

    pub(crate) fn of_places(format: &'static str, places: impl Iterator<Item = [f64; 3]>) -> Self {
        let (waypoints, heights) = places.map(|[x, y, z]| (Waypoint::new(x, y), z)).unzip();
        Self { format, waypoints, heights, ..Self::default() }
    }

    pub(crate) fn note_dropped_heights(&mut self) {
        if self.has_heights_off_zero() || self.is_off_the_level {
            self.notes.push(ON_THE_GROUND.into());
        }
    }

    /// Keeps these of its rows, in this order.
    fn select(&mut self, rows: &[usize]) {
        fn selected<T: Copy>(items: &[T], rows: &[usize]) -> Vec<T> {
            rows.iter().filter_map(|&row| items.get(row).copied()).collect()
        }
        self.waypoints = selected(&self.waypoints, rows);
        self.lines = selected(&self.lines, rows);
        self.heights = selected(&self.heights, rows);
        self.views = selected(&self.views, rows);
    }

    /// Its places on a map, which may have no georeference.
    pub fn on_map(mut self, map: Option<&Georeference>) -> Result<Self, FormatError> {
        self = self.in_frame_of(map);
        if let Some(fault) = self.refusal() {
            return Err(fault);
        }
        let mut places: Vec<_> = self.places().collect();
        if let Some(crs) = self.crs.take() {
            let moved = map.cloned().map_or_else(|| Georeference::new(None, [[0.0; 2]; 2]), Ok);
            moved.and_then(|map| map.take_in(&crs, &mut places)).map_err(|fault| fault.in_file(&self.file))?;
        } else if let Some(map) = map {
            map.take_in_unnamed(&mut places);
        }
        self.waypoints.iter_mut().zip(places).for_each(|(point, [x, y])| {
            point.x = x;
            point.y = y;
        });
        Ok(self)
    }

    /// Its places in metres, where there is no map. Degrees are measured from the first.
    pub fn alone(mut self, options: &TrackOptions) -> Result<Self, FormatError> {
        let (Some(mut crs), Some(first)) = (self.crs.clone(), self.places().next()) else { return Ok(self) };
        let is_degrees = matches!(crs.units, Units::Degrees(_));
        if is_degrees && (options.body.is_some() || crs.units == Units::Degrees(None)) {
            crs = Crs::degrees_on(options.body.or(Some(WGS_84)));
        }
        let own = Georeference::new(Some(crs), bounds(self.places())).map_err(|fault| fault.in_file(&self.file))?;
        if is_degrees {
            let body = if options.body.is_some() { "" } else { ", on the Earth unless it says otherwise" };
            self.notes.push(format!("the places are in degrees{body}, and become metres east and north of the first"));
        }
        let start = if is_degrees { own.to_world(first) } else { [0.0; 2] };
        self.on_map(Some(&own.moving(start, [0.0; 2])))
    }

    /// Each one's x and y.
    pub fn places(&self) -> impl ExactSizeIterator<Item = [f64; 2]> + Clone {
        self.waypoints.iter().map(|point| [point.x, point.y])
    }

    /// Each one's z, if the file has them.
    pub fn heights(&self) -> Option<&[f64]> {
        Some(&self.heights[..]).filter(|heights| !heights.is_empty())
    }

    /// Many writers put 0 for a height that they do not know.
    fn has_heights_off_zero(&self) -> bool {
        self.heights.iter().any(|height| height.abs() > MAX_ROUNDING)
    }

    /// With their times and headings, which have not been checked.
    pub fn waypoints(&self) -> &[Waypoint] {
        &self.waypoints
    }

    /// Whether its x and y are known to be the ground's. Otherwise they are the file's own, and it has no headings.
    pub fn is_level(&self) -> bool {
        !self.is_up_unknown
    }

    /// Why it gives no path and no views, though it could be read.
    pub fn refusal(&self) -> Option<FormatError> {
        self.refusal.clone().map(|fault| fault.in_file(&self.file))
    }

    /// Whether it says where the mast points.
    pub fn has_pointings(&self) -> bool {
        !self.views.is_empty()
    }

    /// Once it is [on a map](Self::on_map) or [alone](Self::alone).
    pub fn into_path(mut self) -> Result<Path, FormatError> {
        let file = std::mem::take(&mut self.file);
        self.path().map_err(|fault| fault.in_file(&file))
    }

    pub(crate) fn path(mut self) -> Result<Path, Fault> {
        if let Some(fault) = self.refusal.take() {
            return Err(fault);
        }

        // Motion capture repeats a stamp now and then, and a coarse clock repeats each.
        let mut rows: Vec<_> = (0..self.waypoints.len()).collect();
        rows.dedup_by(|row, kept| {
            let [a, b] = [*row, *kept].map(|row| self.waypoints[row]);
            let is_same_pose = (a.x - b.x).hypot(a.y - b.y) < MAX_REPEAT_DISTANCE && a.heading == b.heading;
            a.time.is_some() && a.time == b.time && (self.is_log || is_same_pose)
        });
        self.select(&rows);

        Path::new(self.waypoints).map_err(|cause| match cause.index().and_then(|index| self.lines.get(index)) {
            Some(&line) => Fault::new(cause.problem()).on_line(line),
            None => cause.into(),
        })
    }

    /// Likewise, for one that was read as views.
    pub fn into_views(self) -> Result<Vec<View>, FormatError> {
        if let Some(fault) = self.refusal() {
            return Err(fault);
        }
        let view = |(index, (point, mut view)): (usize, (&Waypoint, View))| {
            view.x = point.x;
            view.y = point.y;
            view.validate().and(Ok(view)).map_err(|cause: InvalidInput| self.fault(index, cause.into()))
        };
        self.waypoints.iter().zip(self.views.iter().copied()).enumerate().map(view).collect()
    }

    fn fault(&self, index: usize, fault: Fault) -> FormatError {
        match self.lines.get(index) {
            Some(&line) => fault.on_line(line),
            None => fault.noting(&format!("at point {}", index + 1)),
        }
        .in_file(&self.file)
    }
}
