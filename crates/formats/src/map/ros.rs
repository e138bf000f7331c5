//! Reads the map YAML file of ROS's `map_server`, which names an image and gives its resolution and position. It also
//! marks the unknown cells of an occupancy grid.

use std::path::{Path, PathBuf};

use viewcast_core::GreyImage;

use crate::{
    document::{Field, Node, Value},
    error::ReadError,
    geo::Affine,
};

pub(crate) struct RosMap {
    pub image: PathBuf,
    resolution: f64,
    /// The x and y of the lower-left corner, and the yaw about it in radians.
    origin: [f64; 3],
    /// Whether each grey level stands for unknown ground in an occupancy grid.
    is_unknown: [bool; 256],
}

impl RosMap {
    /// Returns `None` if the document names no image.
    pub fn from_document(root: &Node, file: &Path) -> Result<Option<Self>, ReadError> {
        let Some(image) = root.find_text(&["image"])? else { return Ok(None) };
        let required = |key: &str| {
            root.find(&[key])?.ok_or_else(|| ReadError::new(format!("has no {key}, which a ROS map needs")))
        };

        let free = root.find_number("free_thresh")?.unwrap_or(0.196);
        let occupied = root.find_number("occupied_thresh")?.unwrap_or(0.65);
        let mode = root.find_text(&["mode"])?.unwrap_or_default().to_lowercase();
        let negate = root.find_text(&["negate"])?.unwrap_or_default().to_lowercase();
        let is_negated = negate == "1" || negate == "true";
        let is_unknown = std::array::from_fn(|grey| {
            let occupancy = if is_negated { grey } else { 255 - grey } as f64 / 255.0;
            match &*mode {
                "scale" => false,
                "raw" => grey > 100,
                _ => (free..=occupied).contains(&occupancy),
            }
        });

        let [resolution] = required("resolution")?.array()?;
        if resolution <= 0.0 {
            return Err(required("resolution")?.error("must be above 0"));
        }

        // map_saver writes the image's absolute path on its own machine, and sometimes a yaw of NaN.
        let named = file.parent().unwrap_or(Path::new("")).join(image);
        let beside = Path::new(image).file_name();
        let beside = beside.map(|name| file.with_file_name(name)).filter(|beside| beside.is_file() && !named.exists());
        let origin = required("origin")?;
        let origin = match &origin.node.value {
            Value::List(items)
                if let [x, y, yaw] = &items[..]
                    && (Field { node: yaw, ..origin }).text().is_some_and(|text| text.ends_with("nan")) =>
            {
                [Field { node: x, ..origin }.number()?, Field { node: y, ..origin }.number()?, 0.0]
            }
            _ => origin.array()?,
        };
        Ok(Some(Self { image: beside.unwrap_or(named), resolution, origin, is_unknown }))
    }

    pub(super) fn affine(&self, rows: usize) -> Affine {
        let [x, y, yaw] = self.origin;
        let side = self.resolution;
        let (sin, cos) = yaw.sin_cos();
        Affine {
            anchor: [0.0, rows as f64],
            position: [x, y],
            steps: [[side * cos, side * sin], [side * sin, -side * cos]],
        }
    }

    /// Adds an occupancy grid's unknown cells to the mask. An image with more than three grey levels is a photo of the
    /// ground, and all of it is known.
    pub(super) fn mask(&self, image: &GreyImage, mask: Option<GreyImage>) -> Result<Option<GreyImage>, ReadError> {
        let mut is_used = [false; 256];
        for &grey in image.pixels().iter() {
            is_used[usize::from(grey)] = true;
        }
        if is_used.iter().filter(|&&used| used).count() > 3 {
            return Ok(mask);
        }

        let before = |index: usize| mask.as_ref().map_or(255, |mask| mask.pixels()[index]);
        let known = image
            .pixels()
            .iter()
            .enumerate()
            .map(|(index, &grey)| if self.is_unknown[usize::from(grey)] { 0 } else { before(index) });
        Ok(Some(GreyImage::new(image.width(), image.height(), known.collect())?))
    }
}
