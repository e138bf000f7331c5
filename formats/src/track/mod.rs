//! Paths and view lists, in the coordinates that their files give.

mod geojson;
mod poses;
mod tables;
mod views;

use std::path::PathBuf;

use viewcast_core::{InvalidInput, Path, View, Waypoint};

use self::geojson::is_geojson;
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
pub(crate) const MAX_ROUNDING: f64 = 1e-3;
const ON_THE_GROUND: &str = "the path's heights, pitch and roll are not used, since the rover rests on the ground";

/// Which axis of a file of poses points up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Up {
    /// As in ROS.
    Z,
    /// As in a camera's frame, where x is right, y down and z ahead.
    MinusY,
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
    /// Whether the file gives a pitch or a roll that a path has no use for.
    leans: bool,
    /// Without one, the places are the world's metres.
    crs: Option<Crs>,
    /// What the user should know.
    pub notes: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    Path,
    Views,
    /// All that is there.
    Either,
}

/// Reads a CSV with the columns `x_m` and `y_m` and, optionally, `t_s` and `heading_deg`; poses in TUM's or KITTI's
/// form; a line in GeoJSON; or the odometry of a ROS 2 recording in MCAP.
///
/// Longitudes and latitudes become metres from the first place.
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
                let (path, is_off_the_level) =
                    recording::read_path(RecordingReader::of(input, file)?, options.name.as_deref())?;
                return Ok(Self {
                    file: file.into(),
                    format: "MCAP",
                    waypoints: path.waypoints().into(),
                    notes: is_off_the_level.then(|| ON_THE_GROUND.into()).into_iter().collect(),
                    ..Self::default()
                });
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
            None => tables::read(sheet, wanted)?,
        };
        if wanted == Wanted::Path && (track.has_heights_off_zero() || track.leans) {
            track.notes.push(ON_THE_GROUND.into());
        }
        Ok(Self { file: file.into(), ..track })
    }

    /// Its places on a map, which may have no georeference.
    pub fn on_map(mut self, map: Option<&Georeference>) -> Result<Self, FormatError> {
        let Some(crs) = self.crs.take() else { return Ok(self) };
        let mut places: Vec<_> = self.places().collect();
        let moved = map.cloned().map_or_else(|| Georeference::new(None, [[0.0; 2]; 2]), Ok);
        moved.and_then(|map| map.take_in(&crs, &mut places)).map_err(|fault| fault.in_file(&self.file))?;
        self.waypoints.iter_mut().zip(places).for_each(|(point, [x, y])| (point.x, point.y) = (x, y));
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

    /// Whether it says where the mast points.
    pub fn has_pointings(&self) -> bool {
        !self.views.is_empty()
    }

    /// Once it is [on a map](Self::on_map) or [alone](Self::alone).
    pub fn into_path(mut self) -> Result<Path, FormatError> {
        Path::new(std::mem::take(&mut self.waypoints)).map_err(|cause| match cause.index() {
            Some(index) if !self.lines.is_empty() => self.fault(index, Fault::new(cause.problem())),
            _ => Fault::from(cause).in_file(&self.file),
        })
    }

    /// Likewise, for one that was read as views.
    pub fn into_views(self) -> Result<Vec<View>, FormatError> {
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
