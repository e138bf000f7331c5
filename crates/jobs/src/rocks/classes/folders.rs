//! A folder with one folder of images for each class.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use rayon::prelude::*;
use viewcast_core::{GreyImage, Progress};
use viewcast_formats::read_photo;
use viewcast_perception::rocks::Classifier;

use crate::{
    common::{error::BadInput, terminal::Bar},
    rocks::labelled::pictures,
};

const LAYOUT: &str = "the folder needs one folder of images for each class, such as background/ and igneous/";
/// Images that are held at once.
const BATCH: usize = 32;

/// Each image's label and file, in the order of their names.
pub fn list(folder: &Path) -> Result<Vec<(String, PathBuf)>> {
    let unreadable = |error| BadInput(format!("{}: {error}; {LAYOUT}", folder.display()));
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder).map_err(unreadable)? {
        let class = entry.map_err(unreadable)?.path();
        let name = class.file_name().unwrap_or_default().to_string_lossy();
        if class.is_dir() && !name.starts_with('.') && name != "__MACOSX" {
            let known =
                [Classifier::BACKGROUND, Classifier::UNTYPED].into_iter().find(|it| it.eq_ignore_ascii_case(&name));
            found.extend(pictures(&class, LAYOUT)?.into_values().map(|file| (known.unwrap_or(&name).to_owned(), file)));
        }
    }
    if found.is_empty() {
        bail!(BadInput(format!("{} has no folders; {LAYOUT}", folder.display())));
    }
    found.sort();
    Ok(found)
}

/// Reads each file and gives it to `study` on any thread, and then hands what that made to `keep`, in order.
pub fn read_each<T: Send>(
    files: &[&Path],
    task: &'static str,
    study: impl Fn(GreyImage) -> Result<T> + Sync,
    mut keep: impl FnMut(usize, T),
) -> Result<()> {
    let mut bar = Bar::new(task);
    for (batch, some) in files.chunks(BATCH).enumerate() {
        _ = bar.update(batch * BATCH, files.len());
        let found: Vec<_> = some.par_iter().map(|file| study(read_photo(file)?.to_grey())).collect();
        (batch * BATCH..).zip(found).try_for_each(|(index, found)| found.map(|found| keep(index, found)))?;
    }
    Ok(())
}
