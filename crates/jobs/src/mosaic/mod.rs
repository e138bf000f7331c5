//! `viewcast mosaic`: stitches camera images into a top-down map. It uses the poses in the labels of PDS3 (NASA
//! planetary archive) rover images, or else aligns the images by their content.

mod report;
mod results;

use std::{path::PathBuf, time::Instant};

use anyhow::{Result, bail};
use viewcast_core::RoverPose;
use viewcast_formats::{Frame, encode_map_png, read_frame};
use viewcast_perception::mosaic::{self, Ground, MosaicError, MosaicSettings};

use self::results::Results;
use crate::{
    common::{Caller, Job, Outcome, error::BadInput, run::Run, setup},
    config::Config,
};

/// The limit on all frames together, since they are all held in memory.
const MAX_PIXELS: usize = 1 << 31;
const FILES: [&str; 4] = ["mosaic.png", "mosaic.pgw", "mosaic.json", "report.html"];

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    /// PNG, JPEG or TIFF frames, best in the order in which they were taken; or PDS3 rover frames
    #[arg(required = true)]
    pub images: Vec<PathBuf>,
    /// Write mosaic.png, mosaic.json, report.html and, if the scale is known, mosaic.pgw here
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// For rover frames, the width of a cell [default: 0.01]; for others, that of a pixel of the first frame
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    pub resolution: Option<f64>,
    /// The maximum number of cells along a side of the mosaic
    #[arg(long, value_name = "CELLS", default_value_t = MosaicSettings::default().max_side)]
    pub max_side: usize,
    /// Align PDS3 frames by what they show, and not by their labels
    #[arg(long)]
    pub ignore_poses: bool,
    /// For rover frames, leave out ground that is farther than this from the camera [default: 8]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    pub range: Option<f64>,
    /// For rover frames, take the ground as level, and not as the slope that the wheels stand on
    #[arg(long)]
    pub level_ground: bool,
    /// For rover frames, the camera's height above the ground [default: from the rover's build]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    pub camera_height: Option<f64>,
}

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = Some("does not apply to this command; undistort the images first");

    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        let settings = self.settings(config.seed())?;
        let engine = setup::engine_without_gpu(&config, listener)?;
        let frames = read_frames(&self.images)?;
        let poses = self.poses(&frames)?;
        let folder = caller.required_folder(&self.out, &self.images, &FILES)?;

        let started = Instant::now();
        let images = frames.iter().map(|frame| mosaic::Frame { image: &frame.image, mask: frame.mask.as_ref() });
        let mut task = listener.task("joining");
        let joined = match &poses {
            Some(poses) => mosaic::posed(&images.zip(poses.clone()).collect::<Vec<_>>(), &settings, &mut *task),
            None => mosaic::unposed(&images.collect::<Vec<_>>(), &settings, &mut *task),
        };
        drop(task);
        if let Err(MosaicError::Input(error)) = &joined
            && let Some(index) = error.index()
        {
            bail!(BadInput(format!("{}: {error}", self.images[index].display())));
        }
        let mosaic = joined?;
        let run = Run::on(&engine, None, started.elapsed());
        let results = Results::new(run, &mosaic, &self.images, &settings, poses.is_some());

        folder.write_json("mosaic.json", &results)?;
        folder.write("report.html", report::page(&results, &mosaic.map)?.html)?;
        if results.metric {
            folder.write_map("mosaic", &mosaic.map)?;
        } else {
            folder.write("mosaic.png", encode_map_png(&mosaic.map))?;
            // An earlier run's world file would give this map a wrong scale.
            folder.remove("mosaic.pgw");
        }
        folder.finish()?;
        results.warnings().for_each(|warning| listener.warn(&warning));

        let summary = format!("{}\nMap: {}", results.summary(), folder.file("mosaic.png").display());
        let mut outcome = Outcome::new(&results, summary)?;
        outcome.report_file = Some(folder.file("report.html"));
        Ok(outcome)
    }
}

fn read_frames(files: &[PathBuf]) -> Result<Vec<Frame>> {
    let mut frames = Vec::new();
    let mut pixels = 0;
    for file in files {
        let frame = read_frame(file)?;
        pixels += frame.image.pixels().len();
        if pixels > MAX_PIXELS {
            bail!(BadInput(format!("{}: the frames pass {MAX_PIXELS} pixels in all; reduce them", file.display())));
        }
        frames.push(frame);
    }
    Ok(frames)
}

impl Inputs {
    fn settings(&self, seed: u64) -> Result<MosaicSettings> {
        let mut settings = MosaicSettings::default();
        settings.resolution = self.resolution;
        settings.max_side = self.max_side;
        settings.seed = seed;
        settings.range = self.range.unwrap_or(settings.range);
        settings.camera_height = self.camera_height;
        settings.ground = if self.level_ground { Ground::Level } else { Ground::Wheels };
        settings.check(self.images.len())?;
        Ok(settings)
    }

    /// Returns every frame's pose, or `None`. An unusable PDS3 label is an error, since the map would lose its scale.
    fn poses<'a>(&self, frames: &'a [Frame]) -> Result<Option<Vec<&'a RoverPose>>> {
        if self.ignore_poses || frames.iter().all(|frame| frame.pose.is_none()) {
            if self.range.is_some() || self.level_ground || self.camera_height.is_some() {
                bail!(BadInput("--range, --level-ground and --camera-height need PDS3 frames with poses".into()));
            }
            return Ok(None);
        }

        let advice = "Leave it out, or give --ignore-poses to align the frames by what they show";
        let pose = |(frame, file): (&'a Frame, &PathBuf)| match &frame.pose {
            Some(Ok(pose)) => Ok(pose),
            Some(Err(error)) => bail!(BadInput(format!("{error}. {advice}"))),
            None => bail!(BadInput(format!("{}: has no pose, unlike the PDS3 frames. {advice}", file.display()))),
        };
        frames.iter().zip(&self.images).map(pose).collect::<Result<_>>().map(Some)
    }
}
