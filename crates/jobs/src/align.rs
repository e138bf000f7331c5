//! `viewcast align`: finds the homography between two images, and reports how many feature matches support it.

use std::{path::PathBuf, time::Instant};

use anyhow::{Context, Result};
use serde::Serialize;
use viewcast_formats::{Frame, read_frame};
use viewcast_perception::align::{AlignError, AlignSettings, Alignment, Effort, Picture, align};

use crate::{
    common::{Caller, Job, Outcome, run::Run, setup},
    config::Config,
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    /// The image that the homography maps from: PNG, JPEG, TIFF or PDS3
    pub a: PathBuf,
    /// The image that it maps to
    pub b: PathBuf,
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

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = Some("does not apply to this command; undistort the images first");

    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let engine = setup::engine_without_gpu(&config, caller.listener)?;
        let first = read_frame(&self.a)?;
        let second = read_frame(&self.b)?;
        let mut settings = AlignSettings::default();
        settings.seed = config.seed();

        let started = Instant::now();
        let alignment = align(&masked(first)?, &masked(second)?, &settings).map_err(|error| match error {
            // An image that is too small is bad input, and any other `AlignError` means that no alignment exists.
            AlignError::Input(error) => anyhow::Error::from(error),
            error => error.into(),
        });
        let a = self.a.display();
        let b = self.b.display();
        let Alignment { homography, inliers, matches, patches, residual: residual_px, effort, .. } =
            alignment.with_context(|| format!("{a} and {b} do not align"))?;
        let run = Run::on(&engine, None, started.elapsed());

        let search = match effort {
            Effort::Quick => "quick",
            Effort::Dense => "dense",
            _ => "tilted",
        };
        let matrix = homography.map(|[x, y, z]| format!("{x:>17.8e}{y:>17.8e}{z:>17.8e}")).join("\n");
        let summary = format!(
            "From the pixels of {a} to those of {b}:\n{matrix}\n\
             {inliers} of {matches} feature matches agree, and {patches} patches to within {residual_px:.2} px"
        );
        Outcome::new(&Results { run, homography, inliers, matches, patches, residual_px, search }, summary)
    }
}

fn masked(frame: Frame) -> Result<Picture> {
    Ok(match &frame.mask {
        Some(mask) => Picture::masked(&frame.image, mask)?,
        None => Picture::new(&frame.image),
    })
}
