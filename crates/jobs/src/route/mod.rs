//! `viewcast route`: chooses the way from a start to a goal on which visual odometry drifts least, and then plans the
//! views along it as `viewcast plan` does.

mod choice;
mod inputs;

use std::time::Instant;

use anyhow::Result;
use viewcast_core::{InvalidInput, settings::Settings};
use viewcast_planners::route::{self, Mission, RouteSettings};

pub use self::inputs::Inputs;
use crate::{
    common::{
        Caller, Job, Outcome,
        error::{rename_to_flag, to_user_error},
        setup, table,
    },
    config::{self, Config},
    plan::{POSE_FILES, Problem, RunOptions, Scoring},
};

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = None;

    fn run(&self, mut config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        self.override_config(&mut config, listener)?;
        let settings = config.route_settings();
        settings.validate().map_err(with_config_key)?;
        let mut mission = Mission::new(self.start, self.goal);
        mission.validate(&settings).map_err(with_config_key)?;

        let site = self.read_site(&mut mission, &settings, &config, listener)?;
        let mut names = vec!["route.json", "route.csv", "steps.csv", "report.html"];
        names.extend(POSE_FILES.into_iter().chain(site.georeference.is_some().then_some("route.geojson")));
        let folder = caller.folder_if_asked(self.out.as_deref(), self.files(), &names)?;

        let engine = setup::engine(&config, listener)?;
        let started = Instant::now();
        let mut scorer = setup::scorer(&engine, &site.map, &config)?;
        let routes = route::plan(&mut scorer, &site.map, &mission, &settings, &mut *listener.task("routing"))
            .map_err(|error| to_user_error(error, with_config_key))?;

        let path = routes.best().path.clone();
        if let Some(folder) = &folder {
            folder.write("route.csv", table::csv(choice::corners(&path), &["x_m", "y_m"], None)?)?;
        }
        let choice = choice::describe(&routes, &mission, &site.map)?;
        let problem = Problem::new(&site.name, site.map, path, config, &RunOptions::default());
        problem.with_route(choice, site.georeference).execute_on(
            &engine,
            scorer,
            started,
            Scoring::Local,
            folder,
            listener,
        )
    }
}

/// Names the flag or the key that an error is about.
fn with_config_key(error: InvalidInput) -> InvalidInput {
    rename_to_flag(config::with_config_key(RouteSettings::with_config_key(error)), &["start", "goal"])
}
