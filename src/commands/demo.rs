use std::path::PathBuf;

use anyhow::Result;
use viewcast_formats::encode_png;

use super::plan::Search;
use crate::{
    arguments::Common,
    interrupt::Interruptible,
    jobs::plan::{Job, Manner, Scoring},
    output::Folder,
    terminal, yard,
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
    let (job, caller) = (Job::demo(search.config(common)?)?, common.caller(Some(out), &Interruptible));
    let (folder, points) = (Folder::create(out, &caller.settings_files)?, job.path().waypoints().iter());
    folder.write("yard.png", encode_png(job.map.image()))?;
    folder.write("path.csv", points.fold("x_m,y_m\n".to_owned(), |csv, at| csv + &format!("{},{}\n", at.x, at.y)))?;
    let outcome = job.run(Scoring::Here, &Manner::default(), &caller)?;
    folder.finish()?;
    common.conclude(outcome, &caller)?;
    if common.json {
        return Ok(());
    }
    terminal::print(format_args!(
        "\nThe yard and its path are in that folder too. To plan on files like them:\n  \
         viewcast plan --map yard.png --resolution {} --path path.csv --out my-plan",
        yard::RESOLUTION
    ))
}
