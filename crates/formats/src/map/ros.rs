//! The YAML of ROS's `map_server`, which names an image and places it.

use std::path::{Path, PathBuf};

use viewcast_core::GreyImage;

use crate::{
    document::{Field, Node, Value},
    error::Fault,
    geo::Affine,
};

pub(crate) struct RosMap {
    pub image: PathBuf,
    resolution: f64,
    /// The lower-left corner, and the turn about it in radians.
    origin: [f64; 3],
    /// Whether each grey level stands for unknown ground in an occupancy grid.
    is_unknown: [bool; 256],
}

impl RosMap {
    /// `None` if it names no image.
    pub fn of(root: &Node, file: &Path) -> Result<Option<Self>, Fault> {
        let Some(image) = root.find(&["image"])?.and_then(|field| field.text()) else { return Ok(None) };
        let needed =
            |key: &str| root.find(&[key])?.ok_or_else(|| Fault::new(format!("has no {key}, which a ROS map needs")));
        let number =
            |key: &str, default: f64| root.find(&[key])?.map_or(Ok(default), |it| Ok::<_, Fault>(it.array::<1>()?[0]));
        let word =
            |key: &str| Ok::<_, Fault>(root.find(&[key])?.and_then(|it| it.text()).unwrap_or_default().to_lowercase());
        let free = number("free_thresh", 0.196)?;
        let occupied = number("occupied_thresh", 0.65)?;
        let mode = word("mode")?;
        let is_negated = ["1", "true"].contains(&&*word("negate")?);
        let is_unknown = std::array::from_fn(|grey| {
            let occupancy = if is_negated { grey } else { 255 - grey } as f64 / 255.0;
            match &*mode {
                "scale" => false,
                "raw" => grey > 100,
                _ => (free..=occupied).contains(&occupancy),
            }
        });
        let [resolution] = needed("resolution")?.array()?;
        if resolution <= 0.0 {
            return Err(needed("resolution")?.fault("must be above 0"));
        }
        // map_saver writes the whole name that the image had on its machine, and sometimes a yaw that is no number.
        let named = file.parent().unwrap_or(Path::new("")).join(image);
        let beside = Path::new(image).file_name();
        let beside = beside.map(|name| file.with_file_name(name)).filter(|it| it.is_file() && !named.exists());
        let origin = needed("origin")?;
        let origin = match &origin.node.value {
            Value::List(items)
                if let [x, y, yaw] = &items[..]
                    && (Field { node: yaw, ..origin }).text().is_some_and(|it| it.ends_with("nan")) =>
            {
                let [x, y] = [x, y].map(|node| Field { node, ..origin }.array::<1>());
                [x?[0], y?[0], 0.0]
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
            place: [x, y],
            steps: [[side * cos, side * sin], [side * sin, -side * cos]],
        }
    }

    /// An image with more than the three levels of an occupancy grid is a picture of the ground, and all of it is known.
    pub(super) fn mask(&self, image: &GreyImage, mask: Option<GreyImage>) -> Result<Option<GreyImage>, Fault> {
        let mut is_used = [false; 256];
        image.pixels().iter().for_each(|&grey| is_used[usize::from(grey)] = true);
        if is_used.iter().filter(|&&used| used).count() > 3 {
            return Ok(mask);
        }
        let before = |at: usize| mask.as_ref().map_or(255, |mask| mask.pixels()[at]);
        let known = image
            .pixels()
            .iter()
            .enumerate()
            .map(|(at, &grey)| if self.is_unknown[usize::from(grey)] { 0 } else { before(at) });
        Ok(Some(GreyImage::new(image.width(), image.height(), known.collect())?))
    }
}
