use std::{path::PathBuf, time::Instant};

use anyhow::{Context, Result};
use serde::Serialize;
use viewcast_formats::{Frame, read_frame};
use viewcast_perception::align::{AlignError, AlignSettings, Effort, Picture, align};

use crate::common::{arguments::Common, run::Run, setup, terminal};

#[derive(clap::Args)]
pub struct Arguments {
    /// The image whose pixels the homography takes: PNG, JPEG, TIFF or PDS3
    a: PathBuf,
    /// The image that it takes them to
    b: PathBuf,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    homography: [[f64; 3]; 3],
    inliers: usize,
    matches: usize,
    patches: usize,
    residual_px: f64,
    search: &'static str,
}

pub fn run(Arguments { a, b, common }: &Arguments) -> Result<()> {
    let config = setup::config(common)?;
    let engine = setup::image_engine(common, &config)?;
    let first = read_frame(a)?;
    let second = read_frame(b)?;
    let mut settings = AlignSettings::default();
    settings.seed = config.seed();

    let started = Instant::now();
    let alignment = match align(&picture(first)?, &picture(second)?, &settings) {
        Err(AlignError::Input(error)) => Err(anyhow::Error::from(error)),
        outcome => outcome.map_err(Into::into),
    };
    let alignment = alignment.with_context(|| format!("{} and {} do not align", a.display(), b.display()))?;
    let results = Results {
        run: Run::on(&engine, None, started.elapsed()),
        homography: alignment.homography,
        inliers: alignment.inliers,
        matches: alignment.matches,
        patches: alignment.patches,
        residual_px: alignment.residual,
        search: match alignment.effort {
            Effort::Quick => "quick",
            Effort::Dense => "dense",
            _ => "tilted",
        },
    };
    if common.json {
        return terminal::print_json(&results);
    }
    let Results { homography, inliers, matches, patches, residual_px, .. } = results;
    let rows = homography.map(|[x, y, z]| format!("{x:>17.8e}{y:>17.8e}{z:>17.8e}")).join("\n");
    terminal::print(format_args!(
        "From the pixels of {} to those of {}:\n{rows}\n\
         {inliers} of {matches} feature matches agree, and {patches} patches to within {residual_px:.2} px",
        a.display(),
        b.display(),
    ))
}

fn picture(frame: Frame) -> Result<Picture> {
    Ok(match &frame.mask {
        Some(mask) => Picture::masked(&frame.image, mask)?,
        None => Picture::new(&frame.image),
    })
}
