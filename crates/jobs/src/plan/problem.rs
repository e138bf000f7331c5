//! Defines `Problem`, the loaded inputs of `viewcast plan`: the map, the rover's path, the settings and the run
//! options.

use std::{path::PathBuf, time::Instant};

use viewcast_core::{Map, Path};
use viewcast_formats::Georeference;

use super::inputs::RunOptions;
use crate::config::Config;

pub struct Problem {
    pub map: Map,
    pub config: Config,
    pub(super) map_name: String,
    /// Whether only a part of the map's file was read.
    pub(super) is_partial: bool,
    pub(super) georeference: Option<Georeference>,
    /// The path to plan on, which may have been smoothed.
    pub(super) path: Path,
    /// The path before smoothing, by which a checkpoint identifies it.
    pub(super) raw_path: Path,
    /// The map and its elevation model.
    pub(super) map_files: Vec<PathBuf>,
    pub(super) path_file: Option<PathBuf>,
    pub(super) options: RunOptions,
    pub(super) deadline: Option<Instant>,
}

impl Problem {
    /// Takes the path as it is, without smoothing.
    pub(crate) fn new(map_name: &str, map: Map, path: Path, config: Config, options: &RunOptions) -> Self {
        Self {
            map,
            config,
            map_name: map_name.into(),
            is_partial: false,
            georeference: None,
            raw_path: path.clone(),
            path,
            map_files: Vec::new(),
            path_file: None,
            options: options.clone(),
            deadline: options.deadline(),
        }
    }
}
