//! Lists a folder of images and their rock masks for training or evaluating the rock detector, and splits them into
//! folds for cross-validation.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
    str::FromStr,
};

use anyhow::{Context, Result, bail};
use viewcast_formats::{read_mask, read_photo};
use viewcast_perception::rocks::Example;

use crate::common::{Listener, error::BadInput};

const EXTENSIONS: [&str; 6] = ["png", "jpg", "jpeg", "tif", "tiff", "img"];
const LAYOUT: &str = "the folder needs images/NAME.jpg and masks/NAME.png for each example";

/// One fold of the groups of images: `number` counts from 1 up to `of`.
#[derive(Clone, Copy)]
pub struct Fold {
    number: usize,
    of: usize,
}

impl FromStr for Fold {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text.split_once('/').and_then(|(a, b)| a.trim().parse().ok().zip(b.trim().parse().ok()));
        match numbers {
            Some((number, of)) if of >= 2 && (1..=of).contains(&number) => Ok(Self { number, of }),
            _ => Err("give a part and how many there are, from 1/4 to 4/4, say"),
        }
    }
}

pub struct LabelledImage {
    pub name: String,
    image: PathBuf,
    mask: PathBuf,
}

impl LabelledImage {
    pub fn read(&self) -> Result<Example> {
        let Self { image, mask, .. } = self;
        Example::new(read_photo(image)?, read_mask(mask)?)
            .with_context(|| format!("{} and {}", image.display(), mask.display()))
    }

    /// An image's group is the first number in its name, such as a sol (Mars day), or else the whole name. The length
    /// comes first so that numbers sort by value.
    fn group(&self) -> (usize, &str) {
        let number = self.name.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty());
        let group = number.map_or(&*self.name, |digits| digits.trim_start_matches('0'));
        (group.len(), group)
    }
}

/// Pairs each image with its mask, in the order of their names.
pub fn list(folder: &Path, listener: &dyn Listener) -> Result<Vec<LabelledImage>> {
    let images = list_images(&folder.join("images"), LAYOUT, listener)?;
    let mut masks = list_images(&folder.join("masks"), LAYOUT, listener)?;

    let mut pairs = Vec::new();
    for (name, image) in images {
        let Some(mask) = masks.remove(&name).or_else(|| masks.remove(&format!("{name}_mask"))) else {
            bail!(BadInput(format!("{} has no mask; {LAYOUT}", image.display())));
        };
        pairs.push(LabelledImage { name, image, mask });
    }
    if let Some(first) = masks.values().next() {
        listener.warn(&format!("masks with no image are left out: {}, such as {}", masks.len(), first.display()));
    }
    Ok(pairs)
}

/// Returns the images in the fold, and the rest. Whole groups are assigned to folds in turn, so that none is split.
pub fn split(all: Vec<LabelledImage>, Fold { number, of }: Fold) -> Result<(Vec<LabelledImage>, Vec<LabelledImage>)> {
    let groups: BTreeSet<_> = all.iter().map(LabelledImage::group).collect();
    if groups.len() < of {
        let count = groups.len();
        bail!(BadInput(format!(
            "{of} parts need as many groups, and there are {count}; the first number in an image's name is its group"
        )));
    }

    let chosen: BTreeSet<_> = groups.into_iter().skip(number - 1).step_by(of).collect();
    let mut is_chosen = all.iter().map(|image| chosen.contains(&image.group())).collect::<Vec<_>>().into_iter();
    Ok(all.into_iter().partition(|_| is_chosen.next() == Some(true)))
}

/// The images in a folder, by their names without extensions. An error quotes `layout`, which says what is expected.
pub fn list_images(folder: &Path, layout: &str, listener: &dyn Listener) -> Result<BTreeMap<String, PathBuf>> {
    let unreadable = |error| BadInput(format!("{}: {error}; {layout}", folder.display()));
    let mut found = BTreeMap::new();
    let mut others = BTreeSet::new();
    for entry in std::fs::read_dir(folder).map_err(unreadable)? {
        let file = entry.map_err(unreadable)?.path();
        let name = file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        if name.starts_with('.') {
            continue;
        }
        if !EXTENSIONS
            .iter()
            .any(|known| file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(known)))
        {
            others.insert(file);
        } else if let Some(other) = found.insert(name, file.clone()) {
            bail!(BadInput(format!("{} and {} have one name; keep one of them", other.display(), file.display())));
        }
    }

    if found.is_empty() {
        bail!(BadInput(format!("{} has no PNG, JPEG, TIFF or PDS3 image; {layout}", folder.display())));
    }
    if let Some(first) = others.first() {
        let count = others.len();
        let first = first.display();
        listener.note(&format!("files that are not PNG, JPEG, TIFF or PDS3 are left out: {count}, such as {first}"));
    }
    Ok(found)
}
