//! The folder that `--out` names. Nothing is written anywhere else.

mod sets;

use std::{
    cell::{Cell, RefCell},
    fs::{File, TryLockError},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use serde::Serialize;
use viewcast_core::{Map, Raster};
use viewcast_formats::{Draft, Georeference, encode_array, encode_geotiff, encode_map_png, encode_world_file};

use self::sets::Earlier;
use super::listener::Listener;
use super::{error::BadInput, terminal};
use crate::config::Config;

/// Nothing that is written takes its name before [`finish`](Self::finish), so a full disk leaves the earlier results.
///
/// It then holds this run's whole set of files. An earlier set that could be computed again is replaced, and any other
/// is kept under numbered names.
pub struct Folder<'a> {
    listener: &'a dyn Listener,
    /// All that this run has reserved or written.
    names: RefCell<Vec<String>>,
    /// Keeps a second run out.
    lock: RefCell<Option<File>>,
    has_made_room: Cell<bool>,
    drafts: RefCell<Vec<Draft>>,
    path: PathBuf,
    inputs: Vec<PathBuf>,
}

impl<'l> Folder<'l> {
    /// TEMPORARY: use the `Caller`'s folders.
    pub fn create<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<Self> {
        Self::new(path, inputs, &terminal::Terminal)
    }

    /// Makes the folder, so that a wrong one fails before the work and not after. `inputs` are never overwritten.
    pub fn new<'a>(
        path: &Path,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
        listener: &'l dyn Listener,
    ) -> Result<Self> {
        if let Err(error) = std::fs::create_dir_all(path) {
            bail!(BadInput(format!("--out {}: cannot make the folder: {error}", path.display())));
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

    /// Adds to the inputs.
    pub fn protect(&mut self, file: &Path) {
        self.inputs.extend(file.canonicalize());
    }

    /// For an `--out` that may be left out, and the `names` that will be written there.
    pub fn if_asked<'a>(
        path: Option<&Path>,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
        names: &[&str],
    ) -> Result<Option<Self>> {
        let Some(path) = path else { return Ok(None) };
        let folder = Self::create(path, inputs)?;
        folder.reserve(names)?;
        Ok(Some(folder))
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// The last line of a summary.
    pub fn report_line(&self) -> String {
        format!("Report: {}", self.file("report.html").display())
    }

    pub fn is_input(&self, name: &str) -> bool {
        self.file(name).canonicalize().is_ok_and(|file| self.inputs.contains(&file))
    }

    /// Refuses to go on if writing one of `names` would replace an input, or another run is writing a set here.
    pub fn reserve(&self, names: &[&str]) -> Result<()> {
        if let Some(name) = names.iter().find(|name| self.is_input(name)) {
            let file = self.file(name);
            bail!(BadInput(format!("{} is an input, and would be replaced; give another --out", file.display())));
        }
        if self.has_made_room.get() {
            return Ok(());
        }
        self.names.borrow_mut().extend(names.iter().map(|&name| name.to_owned()));
        if sets::has_set(&self.names.borrow()) { self.lock() } else { Ok(()) }
    }

    /// Keeps other runs out until it is dropped.
    pub fn lock(&self) -> Result<()> {
        if self.lock.borrow().is_some() {
            return Ok(());
        }
        // Some network file systems have no locks, which is no reason to stop.
        let lock = File::open(&self.path).ok();
        if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            bail!(BadInput(format!("{} is in use by another run; give this one another --out", self.path.display())));
        }
        self.lock.replace(lock);
        Ok(())
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.reserve(&[name])?;
        self.drafts.borrow_mut().push(Draft::write(&self.file(name), bytes.as_ref())?);
        Ok(())
    }

    pub fn finish(&self) -> Result<()> {
        self.make_room()?.inspect(|note| self.listener.note(note));
        Ok(self.drafts.take().into_iter().try_for_each(Draft::keep)?)
    }

    /// Clears away what an earlier run left, once, and says what it kept. A run that writes as it goes calls it first.
    pub fn make_room(&self) -> Result<Option<String>> {
        if self.has_made_room.replace(true) {
            return Ok(None);
        }
        let exists = |name: &str| self.file(name).symlink_metadata().is_ok_and(|file| !file.is_dir());
        let names = self.names.borrow();
        let Earlier { kept, stale } = Earlier::before(&names, exists, |name| self.is_input(name));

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
        // One that has a draft is replaced at a stroke, so that a reader never finds it missing.
        let has_draft = |name: &str| self.drafts.borrow().iter().any(|draft| draft.file() == self.file(name));
        stale.iter().filter(|name| !has_draft(name)).for_each(|name| self.remove(name));

        Ok((!kept.is_empty()).then(|| format!("what {} held is kept as {}", self.path.display(), renamed.join(", "))))
    }

    /// Writes the page that ends a command's results, and finishes them.
    pub fn finish_with_report(&self, page: String) -> Result<()> {
        self.write("report.html", page).and_then(|()| self.finish())
    }

    /// For a working file, which does no harm if it stays. An input does stay.
    pub fn remove(&self, name: &str) {
        if !self.is_input(name) {
            _ = std::fs::remove_file(self.file(name));
        }
    }

    pub fn write_json(&self, name: &str, value: &impl Serialize) -> Result<()> {
        self.write(name, serde_json::to_string_pretty(value)? + "\n")
    }

    /// A NumPy array of (rows, columns) and, if the ground is georeferenced, a GeoTIFF.
    pub fn write_raster(&self, stem: &str, raster: &Raster, place: Option<&Georeference>) -> Result<()> {
        let [columns, rows] = raster.grid().size();
        self.write(&format!("{stem}.npy"), encode_array(&[rows, columns], raster.values()))?;
        // An input that has this name is no reason to fail a command that did not ask for the file.
        let name =
            Some(format!("{stem}.tif")).filter(|name| !self.is_input(name)).unwrap_or(format!("{stem}-result.tif"));
        place.map_or(Ok(()), |place| self.write(&name, encode_geotiff(raster, place)))
    }

    /// An image with alpha, and the world file that places it.
    pub fn write_map(&self, stem: &str, map: &Map) -> Result<()> {
        self.write(&format!("{stem}.png"), encode_map_png(map))?;
        self.write(&format!("{stem}.pgw"), encode_world_file(map))
    }

    /// `--config` takes the file back. If it came from here, the user's copy stays and the new one goes beside it.
    pub fn write_settings(&self, config: &Config) -> Result<()> {
        self.write(self.settings_name(), config.text()?)
    }

    pub fn settings_name(&self) -> &'static str {
        if self.is_input("settings.toml") { "settings-used.toml" } else { "settings.toml" }
    }
}

/// Rounded, so that a tilt of 30 degrees does not come back as 29.999999999999996.
pub fn degrees(angle: f64) -> f64 {
    (angle.to_degrees() * 1e10).round() / 1e10 + 0.0
}

/// A cell of CSV that a spreadsheet shows as text, and never runs as a formula.
pub fn csv_text(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}
