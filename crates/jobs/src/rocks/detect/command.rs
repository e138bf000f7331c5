use std::path::PathBuf;

use anyhow::Result;

use crate::{
    common::{Source, arguments::Common, setup, terminal::Terminal},
    rocks::{detect, models::Choice},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// PNG, JPEG, TIFF or PDS3, best in colour
    image: PathBuf,
    #[command(flatten)]
    choice: Choice,
    /// Write rocks.json and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

pub fn run(Arguments { image, choice, out, common }: &Arguments) -> Result<()> {
    let config = setup::config(common)?;
    let caller = common.caller(out.as_deref(), &Terminal);
    setup::refuse_camera_for_images(common)?;
    common.conclude(detect::run(&Source::File(image.clone()), choice, &config, &caller)?, &caller)
}
