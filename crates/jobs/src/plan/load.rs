//! Loads the map and the rover's path for `viewcast plan`. When a search is resumed, it also restores the metric and
//! the map extent that the checkpoint was made with.

use anyhow::Result;
use viewcast_core::{Heights, Map, Path, Waypoint};
use viewcast_formats::{Track, TrackOptions};
use viewcast_planners::mast::Metric;

use super::{
    checkpoint, flight,
    inputs::{Inputs, RunOptions},
    problem::Problem,
};
use crate::{
    common::{Listener, Source, ground},
    config::{Config, Steer},
};

impl Problem {
    /// Reads as much of the map's file as the path needs. `heights` are an elevation model that is already in memory.
    pub fn read(
        inputs: &Inputs,
        heights: Option<Heights>,
        mut config: Config,
        listener: &dyn Listener,
    ) -> Result<Self> {
        let Inputs { map, options, .. } = inputs;
        // The time limit includes the time spent reading.
        let deadline = options.deadline();
        let draped = |map: Map| heights.clone().into_iter().try_fold(map, Map::with_heights);
        let (mut placed, path) = match &inputs.path {
            Source::File(file) => {
                let mut track_options = map.frames.track_options(inputs.path_topic.as_deref());
                track_options.keeps_heights = config.steer() == Steer::Yaw;
                let (placed, track) = map.read_for(Track::of_path(file, &track_options)?, &config, listener)?;
                (placed, track.into_path()?)
            }
            Source::Given(_, path) => {
                (map.read_around(map.open()?, positions(path), &config, listener)?, Path::clone(path))
            }
        };
        placed.map = draped(placed.map)?;

        let height_before = config.camera_height();
        let path = flight::settle(path, &placed.map, &mut config, listener)?;
        // A camera that flies sees further.
        if placed.warp.is_partial() && config.camera_height() > height_before {
            placed = map.read_around(map.open()?, positions(&path), &config, listener)?;
            placed.map = draped(placed.map)?;
        }

        let name = map.map.file_name().unwrap_or_default().to_string_lossy();
        let mut problem = Self {
            is_partial: placed.warp.is_partial(),
            georeference: placed.georeference,
            input_files: map.files().chain(&inputs.search.steering.cameras).cloned().collect(),
            deadline,
            ..Self::new(&name, placed.map, path, config, options)
        }
        .prepare(&inputs.path, listener)?;

        if problem.is_partial && checkpoint::was_on_whole_map(&problem)? {
            problem.map = draped(ground::read_whole(map.open()?, listener)?.map)?;
            problem.is_partial = false;
        }
        Ok(problem)
    }

    /// Builds the problem from a map that is already in memory.
    pub fn on_map(
        map: Map,
        source: &Source<Path>,
        track_options: &TrackOptions,
        mut config: Config,
        options: &RunOptions,
        listener: &dyn Listener,
    ) -> Result<Self> {
        let track_options = TrackOptions { keeps_heights: config.steer() == Steer::Yaw, ..track_options.clone() };
        let path = source.read_owned(|file| {
            let track = Track::of_path(file, &track_options)?.on_map(None)?;
            listener.hear_of(&track);
            track.into_path()
        })?;
        let path = flight::settle(path, &map, &mut config, listener)?;
        Self::new("the map", map, path, config, options).prepare(source, listener)
    }

    fn prepare(mut self, path: &Source<Path>, listener: &dyn Listener) -> Result<Self> {
        self.path_file = path.file().cloned();
        self.path = ground::smoothed(self.path, listener);
        checkpoint::restore_metric(&mut self)?;
        // Motion blur, which only drift allows for, follows the speed that the path's times give.
        if let Some(speed) = median_speed(&self.path).filter(|_| self.config.metric() == Metric::Drift) {
            self.config.set_default("base.speed_m_s", speed.clamp(1e-6, 1e3))?;
        }
        Ok(self)
    }
}

fn positions(path: &Path) -> impl Iterator<Item = [f64; 2]> + Clone {
    path.waypoints().iter().map(|point| [point.x, point.y])
}

/// Half of a timed path's length is covered faster than this.
fn median_speed(path: &Path) -> Option<f64> {
    let leg = |[from, to]: &[Waypoint; 2]| Some([from.distance_to(to) / (to.time? - from.time?), from.distance_to(to)]);
    let mut legs: Vec<_> =
        path.waypoints().array_windows().filter_map(leg).filter(|[_, length]| *length > 0.0).collect();
    legs.sort_by(|a, b| a[0].total_cmp(&b[0]));

    let mut left = 0.5 * path.length();
    let reaches_half = |[_, length]: &[f64; 2]| {
        left -= length;
        left <= 0.0
    };
    legs.into_iter().find(reaches_half).map(|[speed, _]| speed)
}
