//! Writes a command's files to the `--out` folder, without overwriting its inputs or losing irreplaceable results of an
//! earlier run. Commands write nowhere else.

mod sets;

use std::{
    cell::{Cell, RefCell},
    fs::{File, TryLockError},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use serde::Serialize;
use viewcast_core::{Map, Raster, argument};
use viewcast_formats::{Draft, Georeference, encode_array, encode_geotiff, encode_map_png, encode_world_file};

use self::sets::ExistingFiles;
use super::{error::BadInput, listener::Listener};
use crate::config::Config;

/// The output folder. Files are written as temporary drafts and renamed by [`finish`](Self::finish), so a full disk
/// leaves the earlier results intact.
///
/// The folder then holds this run's whole set of files. An earlier set that could be computed again is replaced, and
/// any other is kept under numbered names.
pub struct Folder<'a> {
    listener: &'a dyn Listener,
    /// The files that this run has reserved or written.
    names: RefCell<Vec<String>>,
    /// This lock keeps a second run out.
    lock: RefCell<Option<File>>,
    has_made_room: Cell<bool>,
    drafts: RefCell<Vec<Draft>>,
    path: PathBuf,
    inputs: Vec<PathBuf>,
}

impl<'l> Folder<'l> {
    /// Creates the folder, so that a bad path fails before the work starts. `inputs` are never overwritten.
    pub fn new<'a>(
        path: &Path,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
        listener: &'l dyn Listener,
    ) -> Result<Self> {
        if let Err(error) = std::fs::create_dir_all(path) {
            bail!(BadInput(format!("{} {}: cannot make the folder: {error}", argument("out"), path.display())));
        }
        let mut folder = Self {
            listener,
            names: RefCell::default(),
            lock: RefCell::default(),
            has_made_room: Cell::new(false),
            drafts: RefCell::default(),
            path: path.into(),
            inputs: Vec::new(),
        };
        inputs.into_iter().for_each(|file| folder.protect(file));
        Ok(folder)
    }

    /// Marks one more file as an input, which is never overwritten.
    pub fn protect(&mut self, file: &Path) {
        self.inputs.extend(file.canonicalize());
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub fn is_input(&self, name: &str) -> bool {
        self.file(name).canonicalize().is_ok_and(|file| self.inputs.contains(&file))
    }

    /// Fails if writing one of `names` would replace an input, or another run is writing a set here.
    pub fn reserve(&self, names: &[&str]) -> Result<()> {
        if let Some(name) = names.iter().find(|name| self.is_input(name)) {
            let file = self.file(name);
            bail!(BadInput(format!(
                "{} is an input, and would be replaced; give another {}",
                file.display(),
                argument("out")
            )));
        }
        if self.has_made_room.get() {
            return Ok(());
        }
        self.names.borrow_mut().extend(names.iter().map(|&name| name.to_owned()));
        if sets::has_set(&self.names.borrow()) { self.lock() } else { Ok(()) }
    }

    /// Keeps other runs out until the folder is dropped.
    pub fn lock(&self) -> Result<()> {
        if self.lock.borrow().is_some() {
            return Ok(());
        }
        // Some network file systems have no locks, which is no reason to stop.
        let lock = File::open(&self.path).ok();
        if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            let folder = self.path.display();
            bail!(BadInput(format!("{folder} is in use by another run; give this one another {}", argument("out"))));
        }
        self.lock.replace(lock);
        Ok(())
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.reserve(&[name])?;
        self.drafts.borrow_mut().push(Draft::write(&self.file(name), bytes.as_ref())?);
        Ok(())
    }

    /// Gives every draft its final name.
    pub fn finish(&self) -> Result<()> {
        if let Some(note) = self.make_room()? {
            self.listener.note(&note);
        }
        Ok(self.drafts.take().into_iter().try_for_each(Draft::keep)?)
    }

    /// Removes or renames an earlier run's files, and returns a note on those that were renamed. Only the first call
    /// does anything. A run that writes its files as it goes calls this before it starts.
    pub fn make_room(&self) -> Result<Option<String>> {
        if self.has_made_room.replace(true) {
            return Ok(None);
        }
        let exists = |name: &str| self.file(name).symlink_metadata().is_ok_and(|file| !file.is_dir());
        let names = self.names.borrow();
        let ExistingFiles { kept, stale } = ExistingFiles::classify(&names, exists, |name| self.is_input(name));

        let is_free = |&number: &u64| {
            let mut set = kept.iter().chain(names.iter());
            set.all(|name| self.file(&sets::numbered(name, number)).symlink_metadata().is_err())
        };
        let number = (1..).find(is_free).unwrap_or_default();
        let renamed: Vec<String> = kept.iter().map(|name| sets::numbered(name, number)).collect();
        for (name, new_name) in kept.iter().zip(&renamed) {
            let file = self.file(name);
            std::fs::rename(&file, self.file(new_name)).with_context(|| format!("cannot rename {}", file.display()))?;
        }

        // A file that has a draft is replaced atomically, so that a reader never finds it missing.
        let has_draft = |name: &str| self.drafts.borrow().iter().any(|draft| draft.file() == self.file(name));
        stale.iter().filter(|name| !has_draft(name)).for_each(|name| self.remove(name));

        Ok((!kept.is_empty()).then(|| format!("what {} held is kept as {}", self.path.display(), renamed.join(", "))))
    }

    /// Removes a file unless it is an input. Errors are ignored, since a file that stays does no harm.
    pub fn remove(&self, name: &str) {
        if !self.is_input(name) {
            _ = std::fs::remove_file(self.file(name));
        }
    }

    pub fn write_json(&self, name: &str, value: &impl Serialize) -> Result<()> {
        self.write(name, serde_json::to_string_pretty(value)? + "\n")
    }

    /// Writes a NumPy array of (rows, columns) and, if the ground is georeferenced, a GeoTIFF.
    pub fn write_raster(&self, stem: &str, raster: &Raster, georeference: Option<&Georeference>) -> Result<()> {
        let [columns, rows] = raster.grid().size();
        self.write(&format!("{stem}.npy"), encode_array(&[rows, columns], raster.values()))?;
        let Some(georeference) = georeference else { return Ok(()) };

        // The user did not ask for this file, so an input that has its name must not make the command fail.
        let suffix = if self.is_input(&format!("{stem}.tif")) { "-result" } else { "" };
        self.write(&format!("{stem}{suffix}.tif"), encode_geotiff(raster, georeference))
    }

    /// Writes an image with alpha, and the world file that georeferences it.
    pub fn write_map(&self, stem: &str, map: &Map) -> Result<()> {
        self.write(&format!("{stem}.png"), encode_map_png(map))?;
        self.write(&format!("{stem}.pgw"), encode_world_file(map))
    }

    /// Writes a file that `--config` can read. If this run's config is that very file, the new one gets another name.
    pub fn write_settings(&self, config: &Config) -> Result<()> {
        self.write(self.settings_name(), config.text()?)
    }

    pub fn settings_name(&self) -> &'static str {
        if self.is_input("settings.toml") { "settings-used.toml" } else { "settings.toml" }
    }
}

/// Converts radians to degrees, rounded so that a tilt of 30 degrees does not come back as 29.999999999999996.
pub fn degrees(angle: f64) -> f64 {
    (angle.to_degrees() * 1e10).round() / 1e10 + 0.0
}
