//! Defines `SiteInputs`, the map of a job that may also be given one in memory, and reads it.

use std::path::PathBuf;

use anyhow::Result;
use viewcast_core::{Heights, Map};
use viewcast_formats::{Georeference, PlacedMap, Warp};

use super::ground::MapArguments;

/// The flags of a map, or else what Python gives in their place.
#[derive(clap::Args, Default)]
pub struct SiteInputs {
    #[command(flatten)]
    pub file: MapArguments,
    /// This replaces the file.
    #[arg(skip)]
    pub map: Option<Map>,
    /// These go with a map's file.
    #[arg(skip)]
    pub heights: Option<Heights>,
}

/// A map that has been read.
pub struct Site {
    pub name: String,
    pub map: Map,
    pub georeference: Option<Georeference>,
    /// How it was read from its file, if it has one.
    pub warp: Option<Warp>,
}

impl SiteInputs {
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.file.files().filter(|_| self.map.is_none())
    }

    /// Returns the map that was given, or else the one that `read` takes from its file.
    pub fn read(&self, read: impl FnOnce(&MapArguments) -> Result<PlacedMap>) -> Result<Site> {
        if let Some(map) = &self.map {
            return Ok(Site { name: "the map".into(), map: map.clone(), georeference: None, warp: None });
        }
        let placed = read(&self.file)?;
        Ok(Site {
            name: self.file.map.file_name().unwrap_or_default().to_string_lossy().into(),
            map: self.heights.clone().into_iter().try_fold(placed.map, Map::with_heights)?,
            georeference: placed.georeference,
            warp: Some(placed.warp),
        })
    }
}
