//! Loads the map and the rover's path for `viewcast plan`. When a search is resumed, it also restores the metric and
//! the map extent that the checkpoint was made with.

use anyhow::Result;
use viewcast_core::{Heights, Map, Path};
use viewcast_formats::{Track, TrackOptions};

use super::{
    checkpoint,
    inputs::{Inputs, RunOptions},
    problem::Problem,
};
use crate::{
    common::{Listener, Source, ground},
    config::Config,
};

impl Problem {
    /// Reads as much of the map's file as the path needs.
    pub fn read(inputs: &Inputs, config: Config, listener: &dyn Listener) -> Result<Self> {
        let Inputs { map, options, .. } = inputs;
        // The time limit includes the time spent reading.
        let deadline = options.deadline();
        let (placed, path) = match &inputs.path {
            Source::File(file) => {
                let track = Track::of_path(file, &map.frames.track_options(inputs.path_topic.as_deref()))?;
                let (placed, track) = map.read_for(track, &config, listener)?;
                (placed, track.into_path()?)
            }
            Source::Given(_, path) => {
                let points = path.waypoints().iter().map(|point| [point.x, point.y]);
                (map.read_around(map.open()?, points, &config, listener)?, Path::clone(path))
            }
        };

        let name = map.map.file_name().unwrap_or_default().to_string_lossy();
        let mut problem = Self {
            is_partial: placed.warp.is_partial(),
            georeference: placed.georeference,
            map_files: map.files().cloned().collect(),
            deadline,
            ..Self::new(&name, placed.map, path, config, options)
        }
        .prepare(&inputs.path, listener)?;

        if problem.is_partial && checkpoint::was_on_whole_map(&problem)? {
            problem.map = ground::read_whole(map.open()?, listener)?.map;
            problem.is_partial = false;
        }
        Ok(problem)
    }

    /// Builds the problem from a map that is already in memory.
    pub fn on_map(
        map: Map,
        source: &Source<Path>,
        track_options: &TrackOptions,
        config: Config,
        options: &RunOptions,
        listener: &dyn Listener,
    ) -> Result<Self> {
        let path = source.read_owned(|file| {
            let track = Track::of_path(file, track_options)?.on_map(None)?;
            listener.hear_of(&track);
            track.into_path()
        })?;
        Self::new("the map", map, path, config, options).prepare(source, listener)
    }

    /// Adds an elevation model that is already in memory.
    pub fn with_heights(mut self, heights: Heights) -> Result<Self> {
        self.map = self.map.with_heights(heights)?;
        // The digest of the settings depends on whether the map has heights.
        checkpoint::restore_metric(&mut self)?;
        Ok(self)
    }

    fn prepare(mut self, path: &Source<Path>, listener: &dyn Listener) -> Result<Self> {
        self.path_file = path.file().cloned();
        self.path = ground::smoothed(self.path, listener);
        checkpoint::restore_metric(&mut self)?;
        Ok(self)
    }
}
