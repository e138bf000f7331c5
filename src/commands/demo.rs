use std::path::PathBuf;

use anyhow::Result;
use viewcast::Path;
use viewcast_formats::encode_png;

use super::plan::{self, Job, Manner, Search};
use crate::{arguments::Common, output::Folder, terminal, yard};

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
    let config = search.config(common)?;
    let (map, points) = (yard::map(config.seed)?, yard::winding_path());
    let folder = Folder::create(out, common.config.iter().chain(&common.camera))?;
    let job = Job {
        map_name: "the built-in yard".into(),
        map,
        is_partial: false,
        georeference: None,
        path: Path::through(&points)?,
        config,
    };
    folder.write("yard.png", encode_png(job.map.image()))?;
    folder.write("path.csv", points.iter().fold("x_m,y_m\n".to_owned(), |csv, [x, y]| csv + &format!("{x},{y}\n")))?;
    plan::carry_out(&job, Some(&folder), &Manner { json: common.json, ..Manner::default() })?;
    if common.json {
        return Ok(());
    }
    terminal::print(format_args!(
        "\nThe yard and its path are in that folder too. To plan on files like them:\n  \
         viewcast plan --map yard.png --resolution {} --path path.csv --out my-plan",
        yard::RESOLUTION
    ))
}
