//! `viewcast demo`: plans the camera mast's pointing along a path over a built-in synthetic terrain (the "yard"). It
//! also writes the yard and the path as files that `viewcast plan` can read.

use std::path::PathBuf;

use anyhow::Result;
use viewcast_formats::{encode_png, encode_single_array};
use viewcast_sim::demo_yard;

use crate::{
    common::{Caller, Job, Outcome, table},
    config::Config,
    plan::{Problem, RunOptions, Scoring, SearchInputs},
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    /// Where to write the yard, the plan and the report
    #[arg(long, value_name = "DIR", default_value = "viewcast-demo")]
    pub out: PathBuf,
    #[command(flatten)]
    pub search: SearchInputs,
}

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = None;

    fn run(&self, mut config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        self.search.override_config(&mut config, caller.listener)?;
        let map = demo_yard::terrain(config.seed())?;
        let path = demo_yard::winding_path()?;

        let folder = caller.required_folder(&self.out, [], &[])?;
        folder.write("yard.png", encode_png(map.image()))?;
        if let Some(heights) = map.heights() {
            let [columns, rows] = heights.size();
            let metres: Vec<f32> = heights.values().map(|height| height as f32).collect();
            folder.write("yard-dem.npy", encode_single_array(&[rows, columns], &metres))?;
        }
        let points = path.waypoints().iter().map(|point| [point.x, point.y]);
        folder.write("path.csv", table::csv(points, &["x_m=0", "y_m=1"], None)?)?;

        let options = RunOptions { out: Some(self.out.clone()), ..RunOptions::default() };
        let problem = Problem::new("the built-in yard", map, path, config, &options);
        let mut outcome = problem.solve(Scoring::Local, caller)?;
        folder.finish()?;

        if outcome.failure.is_none() {
            outcome.summary += &format!(
                "\n\nThe yard, its heights and its path are in {}. From there, this makes the same plan:\n  \
                 viewcast plan --map yard.png --dem yard-dem.npy --resolution {} --path path.csv --config {} \
                 --out my-plan\n",
                self.out.display(),
                demo_yard::RESOLUTION,
                folder.settings_name()
            );
        }
        Ok(outcome)
    }
}
