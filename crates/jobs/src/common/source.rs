//! Defines `Source`, a command input that is either a file path (from the command line) or a value already in memory
//! (from Python).

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result, bail, ensure};
use viewcast_core::{Grid, Raster};
use viewcast_formats::{Array, read_array, unless_fill};

use super::error::BadInput;

pub enum Source<T> {
    File(PathBuf),
    /// A value in memory, with the name that messages call it by.
    Given(&'static str, Arc<T>),
}

impl<T> Source<T> {
    pub fn file(&self) -> Option<&PathBuf> {
        if let Self::File(file) = self { Some(file) } else { None }
    }

    /// The name for a report's title, which leaves out a file's folder.
    pub(crate) fn title(&self) -> String {
        match self {
            Self::File(file) => file.file_name().unwrap_or_default().to_string_lossy().into(),
            Self::Given(name, _) => (*name).into(),
        }
    }

    pub(crate) fn read<E>(&self, from_file: impl FnOnce(&Path) -> Result<T, E>) -> Result<Arc<T>, E> {
        match self {
            Self::File(file) => from_file(file).map(Arc::new),
            Self::Given(_, value) => Ok(value.clone()),
        }
    }

    pub(crate) fn read_owned<E>(&self, from_file: impl FnOnce(&Path) -> Result<T, E>) -> Result<T, E>
    where
        T: Clone,
    {
        self.read(from_file).map(Arc::unwrap_or_clone)
    }
}

impl Source<Array<f64>> {
    /// Reads an array of (rows, columns) as a raster. `extent` gives its size in metres from its columns and rows.
    pub(crate) fn raster(&self, origin: [f64; 2], extent: impl FnOnce([usize; 2]) -> [f64; 2]) -> Result<Raster> {
        let Array { shape, values } = self.read_owned(read_array)?;
        let ([rows, columns] | [rows, columns, 1]) = shape[..] else {
            bail!(BadInput(format!("{self}: has the shape {shape:?}, but a map is (rows, columns)")));
        };
        let grid = Grid::new([columns, rows], origin, extent([columns, rows]));
        grid.and_then(|grid| Raster::new(grid, values)).with_context(|| self.to_string())
    }

    /// Reads a raster that is stretched over `extent`. No-data values become NaN, as they do in an image's file.
    pub(crate) fn overlay(&self, origin: [f64; 2], extent: [f64; 2]) -> Result<Raster> {
        let raster = self.raster(origin, |_| extent)?;
        let values: Vec<f64> = raster.values().iter().copied().map(unless_fill).collect();
        ensure!(values.iter().any(|value| !value.is_nan()), BadInput(format!("{self}: every pixel is no-data")));
        Ok(Raster::new(*raster.grid(), values)?)
    }
}

/// Returns the path of an optional input, if it was given as a file.
pub(crate) fn file_of<T>(source: &Option<Source<T>>) -> Option<&PathBuf> {
    source.as_ref().and_then(Source::file)
}

impl<T> Clone for Source<T> {
    fn clone(&self) -> Self {
        match self {
            Self::File(file) => Self::File(file.clone()),
            Self::Given(name, value) => Self::Given(name, value.clone()),
        }
    }
}

/// This lets clap parse a flag into a `Source`.
impl<T> From<OsString> for Source<T> {
    fn from(file: OsString) -> Self {
        Self::File(file.into())
    }
}

impl<T> std::fmt::Display for Source<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::File(file) => file.display().fmt(f),
            Self::Given(name, _) => f.write_str(name),
        }
    }
}
