//! Lists and reads labelled images for the rock classifier, from a folder that has one subfolder for each class.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use rayon::prelude::*;
use viewcast_core::GreyImage;
use viewcast_formats::read_photo;
use viewcast_perception::rocks::Classifier;

use crate::{
    common::{Listener, Task, error::BadInput},
    rocks::labelled::list_images,
};

/// Images, each with the label of its class.
pub type Examples = Vec<(&'static str, GreyImage)>;

const LAYOUT: &str = "the folder needs one folder of images for each class, such as background/ and igneous/";
/// This many images are in memory at once.
const BATCH_SIZE: usize = 32;

/// Each image's label and file, in the order of their names.
pub fn list(folder: &Path, listener: &dyn Listener) -> Result<Vec<(String, PathBuf)>> {
    let unreadable = |error| BadInput(format!("{}: {error}; {LAYOUT}", folder.display()));
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder).map_err(unreadable)? {
        let class = entry.map_err(unreadable)?.path();
        let name = class.file_name().unwrap_or_default().to_string_lossy();
        if class.is_dir() && !name.starts_with('.') && name != "__MACOSX" {
            let reserved = [Classifier::BACKGROUND, Classifier::UNTYPED];
            let label = reserved.into_iter().find(|label| label.eq_ignore_ascii_case(&name)).unwrap_or(&name);
            found.extend(list_images(&class, LAYOUT, listener)?.into_values().map(|file| (label.to_owned(), file)));
        }
    }

    if found.is_empty() {
        bail!(BadInput(format!("{} has no folders; {LAYOUT}", folder.display())));
    }
    found.sort();
    Ok(found)
}

/// Reads and processes the files in parallel, and hands each result with its index to `keep`, in order.
pub fn read_each<T: Send>(
    files: &[&PathBuf],
    mut task: Box<dyn Task + '_>,
    process: impl Fn(GreyImage) -> Result<T> + Sync,
    mut keep: impl FnMut(usize, T),
) -> Result<()> {
    for (number, batch) in files.chunks(BATCH_SIZE).enumerate() {
        let first = number * BATCH_SIZE;
        task.reach(first, files.len())?;
        let results: Vec<_> = batch.par_iter().map(|file| process(read_photo(file)?.to_grey())).collect();
        for (index, result) in (first..).zip(results) {
            keep(index, result?);
        }
    }
    Ok(())
}
