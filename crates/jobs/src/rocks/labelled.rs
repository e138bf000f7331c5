//! A folder of images and their masks, and its parts.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
    str::FromStr,
};

use anyhow::{Context, Result, bail};
use viewcast_formats::{read_mask, read_photo};
use viewcast_perception::rocks::Example;

use crate::common::{error::BadInput, terminal};

const EXTENSIONS: [&str; 6] = ["png", "jpg", "jpeg", "tif", "tiff", "img"];
const LAYOUT: &str = "the folder needs images/NAME.jpg and masks/NAME.png for each example";

/// One of several equal shares of the groups, counted from 1.
#[derive(Clone, Copy)]
pub struct Part {
    number: usize,
    of: usize,
}

impl FromStr for Part {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text.split_once('/').and_then(|(a, b)| a.trim().parse().ok().zip(b.trim().parse().ok()));
        let part = numbers.filter(|&(number, of)| of >= 2 && (1..=of).contains(&number));
        part.map(|(number, of)| Self { number, of }).ok_or("give a part and how many there are, from 1/4 to 4/4, say")
    }
}

pub struct Labelled {
    pub name: String,
    pub files: [PathBuf; 2],
}

impl Labelled {
    pub fn read(&self) -> Result<Example> {
        let [image, mask] = &self.files;
        Example::new(read_photo(image)?, read_mask(mask)?)
            .with_context(|| format!("{} and {}", image.display(), mask.display()))
    }

    /// The first number in its name, such as a sol, or else the name. It sorts by value however long it is.
    fn group(&self) -> (usize, &str) {
        let number = self.name.split(|it: char| !it.is_ascii_digit()).find(|digits| !digits.is_empty());
        let group = number.map_or(&*self.name, |digits| digits.trim_start_matches('0'));
        (group.len(), group)
    }
}

/// In the order of their names.
pub fn list(folder: &Path) -> Result<Vec<Labelled>> {
    let images = pictures(&folder.join("images"), LAYOUT)?;
    let mut masks = pictures(&folder.join("masks"), LAYOUT)?;
    let pair = |(name, image): (String, PathBuf)| match masks
        .remove(&name)
        .or_else(|| masks.remove(&format!("{name}_mask")))
    {
        Some(mask) => Ok(Labelled { name, files: [image, mask] }),
        None => bail!(BadInput(format!("{} has no mask; {LAYOUT}", image.display()))),
    };
    let pairs = images.into_iter().map(pair).collect::<Result<_>>()?;
    if let Some(first) = masks.values().next() {
        let count = masks.len();
        terminal::say(format_args!("warning: masks with no image are left out: {count}, such as {}", first.display()));
    }
    Ok(pairs)
}

/// Those in the part, and the rest. Groups are dealt out in order, so that a group is never on both sides.
pub fn split(all: Vec<Labelled>, Part { number, of }: Part) -> Result<(Vec<Labelled>, Vec<Labelled>)> {
    let groups: BTreeSet<_> = all.iter().map(Labelled::group).collect();
    if groups.len() < of {
        let count = groups.len();
        bail!(BadInput(format!(
            "{of} parts need as many groups, and there are {count}; the first number in an image's name is its group"
        )));
    }
    let chosen: BTreeSet<_> = groups.into_iter().skip(number - 1).step_by(of).collect();
    let mut is_chosen = all.iter().map(|it| chosen.contains(&it.group())).collect::<Vec<_>>().into_iter();
    Ok(all.into_iter().partition(|_| is_chosen.next() == Some(true)))
}

/// By their names without extensions. `layout` says what would be right.
pub fn pictures(folder: &Path, layout: &str) -> Result<BTreeMap<String, PathBuf>> {
    let unreadable = |error| BadInput(format!("{}: {error}; {layout}", folder.display()));
    let mut found = BTreeMap::new();
    let mut others = BTreeSet::new();
    for entry in std::fs::read_dir(folder).map_err(unreadable)? {
        let file = entry.map_err(unreadable)?.path();
        let name = file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        if name.starts_with('.') {
            continue;
        }
        if !EXTENSIONS.iter().any(|known| file.extension().is_some_and(|own| own.eq_ignore_ascii_case(known))) {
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
        terminal::say(format_args!(
            "note: files that are not PNG, JPEG, TIFF or PDS3 are left out: {count}, such as {first}"
        ));
    }
    Ok(found)
}
