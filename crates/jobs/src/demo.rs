use std::path::PathBuf;

use anyhow::Result;
use viewcast_formats::{encode_png, encode_single_array};

use crate::{
    common::{arguments::Common, interrupt::Interruptible, output::Folder, terminal},
    plan::{Job, Manner, Scoring, command::Search, yard},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// Where to write the yard, the plan and the report
    #[arg(long, value_name = "DIR", default_value = "viewcast-demo")]
    out: PathBuf,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    common: Common,
}

pub fn run(Arguments { out, search, common }: &Arguments) -> Result<()> {
    let job = Job::demo(search.config(common)?)?;
    let caller = common.caller(Some(out), &Interruptible);
    let folder = Folder::create(out, caller.config_file.iter().chain(&caller.camera_file))?;
    write_inputs(&folder, &job)?;

    let outcome = job.run(Scoring::Here, &Manner::default(), &caller)?;
    folder.finish()?;
    common.conclude(outcome, &caller)?;
    if common.json {
        return Ok(());
    }

    terminal::print(format_args!(
        "\nThe yard, its heights and its path are in that folder too. From there, this makes the same plan:\n  \
         viewcast plan --map yard.png --dem yard-dem.npy --resolution {} --path path.csv --config {} --out my-plan",
        yard::RESOLUTION,
        folder.settings_name()
    ))
}

fn write_inputs(folder: &Folder, job: &Job) -> Result<()> {
    folder.write("yard.png", encode_png(job.map.image()))?;
    if let Some(heights) = job.map.heights() {
        let [columns, rows] = heights.size();
        let metres: Vec<f32> = heights.values().map(|height| height as f32).collect();
        folder.write("yard-dem.npy", encode_single_array(&[rows, columns], &metres))?;
    }

    let rows: String = job.path().waypoints().iter().map(|at| format!("{},{}\n", at.x, at.y)).collect();
    folder.write("path.csv", format!("x_m,y_m\n{rows}"))
}
