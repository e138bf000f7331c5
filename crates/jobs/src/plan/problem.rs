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
    /// The files that have been read, apart from the path's.
    pub(super) input_files: Vec<PathBuf>,
    pub(super) path_file: Option<PathBuf>,
    pub(super) options: RunOptions,
    pub(super) deadline: Option<Instant>,
    /// What `viewcast route` adds to the results, if it chose the path.
    pub(super) route: Option<RouteChoice>,
}

/// How a route was chosen, in each of the forms that results take.
pub struct RouteChoice {
    pub json: serde_json::Value,
    pub summary: String,
    /// A section of the report.
    pub html: String,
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
            input_files: Vec::new(),
            path_file: None,
            options: options.clone(),
            deadline: options.deadline(),
            route: None,
        }
    }

    pub(crate) fn with_route(self, route: RouteChoice, georeference: Option<Georeference>) -> Self {
        Self { route: Some(route), georeference, ..self }
    }

    /// The command's name, which its files have too.
    pub(super) fn command(&self) -> &'static str {
        if self.route.is_some() { "route" } else { "plan" }
    }
}
