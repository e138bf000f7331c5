//! Reads the map and the path of a plan.

use anyhow::Result;
use viewcast_core::{Map, Path};
use viewcast_formats::{Track, TrackOptions};

use super::{Job, Manner, resume, yard};
use crate::{
    common::{
        Caller, Listener, Source,
        ground::{self, MapArguments, smoothed},
    },
    config::Config,
};

impl Job {
    /// On a map's file, which is read as far as the path needs it. `topic` chooses among the paths of a file.
    pub fn read(
        map: &MapArguments,
        path: &Source<Path>,
        topic: Option<&str>,
        config: Config,
        manner: &Manner,
        &Caller { listener, out, .. }: &Caller<'_>,
    ) -> Result<Self> {
        let (placed, on_map) = match path {
            Source::File(file) => {
                let (placed, track) =
                    map.read_for(Track::of_path(file, &map.frames.track_options(topic))?, &config, listener)?;
                (placed, track.into_path()?)
            }
            Source::Given(_, path) => {
                let places = path.waypoints().iter().map(|at| [at.x, at.y]);
                (map.read_around(map.open()?, places, &config, listener)?, Path::clone(path))
            }
        };
        let name = map.map.file_name().unwrap_or_default().to_string_lossy();
        let mut job = Self {
            is_partial: placed.warp.is_partial(),
            georeference: placed.georeference,
            map_files: map.files().cloned().collect(),
            path_file: path.file().cloned(),
            ..Self::new(&name, placed.map, on_map, config).smoothing(listener)
        };
        job.take_stored_metric(out, manner)?;
        if let Some(out) = out.filter(|_| job.is_partial && manner.resume)
            && resume::was_on_whole_map(out, &job)?
        {
            job.map = ground::read_whole(map.open()?, listener)?.map;
            job.is_partial = false;
        }
        Ok(job)
    }

    /// On a map that is in memory.
    pub fn on(
        map: Map,
        path: &Source<Path>,
        options: &TrackOptions,
        config: Config,
        listener: &dyn Listener,
    ) -> Result<Self> {
        let on_map = path.read_owned(|file| {
            let track = Track::of_path(file, options)?.on_map(None)?;
            listener.hear_of(&track);
            track.into_path()
        })?;
        Ok(Self { path_file: path.file().cloned(), ..Self::new("the map", map, on_map, config).smoothing(listener) })
    }

    /// On the built-in yard, which the seed varies.
    pub fn demo(config: Config) -> Result<Self> {
        Ok(Self::new("the built-in yard", yard::terrain(config.seed())?, Path::through(&yard::winding_path())?, config))
    }

    /// With no metric asked for, a resumed search goes on by the one that it began with. The map must be complete.
    pub fn take_stored_metric(&mut self, out: Option<&std::path::Path>, manner: &Manner) -> Result<()> {
        out.filter(|_| manner.resume).map_or(Ok(()), |out| resume::take_stored_metric(out, self))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn smoothing(self, listener: &dyn Listener) -> Self {
        Self { path: smoothed(self.path, listener), ..self }
    }

    fn new(map_name: &str, map: Map, path: Path, config: Config) -> Self {
        let map_name = map_name.into();
        Self {
            map,
            config,
            map_name,
            is_partial: false,
            georeference: None,
            given_path: path.clone(),
            path,
            map_files: Vec::new(),
            path_file: None,
        }
    }
}
