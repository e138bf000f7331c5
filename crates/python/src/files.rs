//! Reads users' files, and makes the built-in yard, as arrays.

use std::path::PathBuf;

use pyo3::prelude::*;
use viewcast::{Map, Path, sim::demo_yard};
use viewcast_formats::{MapFile, Track};
use viewcast_jobs::common::{
    Listener,
    ground::{Frames, MapArguments},
};

use crate::{
    arrays::{ArrayIn, ArrayOut, ImageIn, MapOut, map_to_numpy, rows_to_numpy, views_to_numpy},
    call::{Call, detached, exception},
    settings::Settings,
};

/// The planetary body, and the axis that points up.
#[derive(FromPyObject)]
pub struct FramesIn(Option<String>, Option<String>);

impl FramesIn {
    pub fn frames(&self) -> PyResult<Frames> {
        Frames::named(self.0.as_deref(), self.1.as_deref()).map_err(exception)
    }
}

#[pyfunction]
pub fn make_map(
    py: Python<'_>,
    image: ImageIn,
    resolution: f64,
    origin: [f64; 2],
    mask: Option<ArrayIn<u8>>,
) -> PyResult<MapOut<'_>> {
    let map = detached(py, None, |call| {
        let (shape, pixels) = image.parts();
        let (grey, own_mask, note) = pixels.into_grey(&shape)?;
        if let Some(note) = note {
            call.note(&note);
        }

        // A cell is known only if both the given mask and the image's own say so.
        let mut mask = mask;
        if let (Some(ArrayIn(given)), Some(own)) = (&mut mask, &own_mask) {
            for (given, own) in given.values.iter_mut().zip(own.pixels()) {
                *given &= own;
            }
        }

        let map = Map::new(grey, resolution)?.with_origin(origin)?;
        Ok(match mask.map(ArrayIn::image).transpose()?.or(own_mask) {
            Some(mask) => map.with_mask(mask)?,
            None => map,
        })
    });
    map_to_numpy(py, &map?)
}

/// The map, and why its file seems to be an elevation model, if it does.
#[pyfunction]
pub fn read_map(
    py: Python<'_>,
    file: PathBuf,
    resolution: Option<f64>,
    origin: Option<[f64; 2]>,
    dem: Option<PathBuf>,
    frames: FramesIn,
) -> PyResult<(MapOut<'_>, Option<&'static str>)> {
    let frames = frames.frames()?;
    let placed = detached(py, None, |call| {
        let placed = MapArguments { map: file, dem, resolution, origin, margin: None, frames }.open()?.read(None)?;
        call.note_each(&placed.notes);
        Ok(placed)
    })?;
    Ok((map_to_numpy(py, &placed.map)?, placed.evidence_of_heights))
}

/// Brings a track into the metres of the map in the file `map`, if there is one.
fn in_map_frame(track: Track, map: Option<PathBuf>, frames: &Frames, call: &Call<'_>) -> anyhow::Result<Track> {
    let track = match map {
        Some(map) => track.on_map(MapFile::open(&map, &frames.map_options(None, None))?.georeference())?,
        None => track.alone(&frames.track_options(None))?,
    };
    call.hear_of(&track);
    Ok(track)
}

/// Rows of x, y, time and heading, with NaN for what the path does not have.
fn path_to_numpy<'py>(py: Python<'py>, path: &Path) -> PyResult<ArrayOut<'py>> {
    let rows =
        path.waypoints().iter().map(|at| [at.x, at.y, at.time.unwrap_or(f64::NAN), at.heading.unwrap_or(f64::NAN)]);
    rows_to_numpy(py, rows)
}

#[pyfunction]
pub fn read_path(
    py: Python<'_>,
    file: PathBuf,
    map: Option<PathBuf>,
    topic: Option<String>,
    frames: FramesIn,
) -> PyResult<ArrayOut<'_>> {
    let frames = frames.frames()?;
    let options = frames.track_options(topic.as_deref());
    let read = |call: &Call<'_>| Ok(in_map_frame(Track::of_path(&file, &options)?, map, &frames, call)?.into_path()?);
    path_to_numpy(py, &detached(py, None, read)?)
}

#[pyfunction]
pub fn read_views(py: Python<'_>, file: PathBuf, map: Option<PathBuf>, frames: FramesIn) -> PyResult<ArrayOut<'_>> {
    let frames = frames.frames()?;
    let options = frames.track_options(None);
    let read = |call: &Call<'_>| Ok(in_map_frame(Track::of_views(&file, &options)?, map, &frames, call)?.into_views()?);
    views_to_numpy(py, &detached(py, None, read)?)
}

#[pyfunction]
pub fn read_cloud(py: Python<'_>, file: PathBuf) -> PyResult<ArrayOut<'_>> {
    let cloud = detached(py, None, |_| Ok(viewcast::formats::read_cloud(&file)?))?;
    rows_to_numpy(py, cloud.points().iter().copied())
}

#[pyfunction]
pub fn yard<'py>(py: Python<'py>, settings: &Settings) -> PyResult<(MapOut<'py>, ArrayOut<'py>)> {
    let map = detached(py, None, |_| Ok(demo_yard::terrain(settings.0.seed())?))?;
    Ok((map_to_numpy(py, &map)?, path_to_numpy(py, &demo_yard::winding_path().map_err(exception)?)?))
}
