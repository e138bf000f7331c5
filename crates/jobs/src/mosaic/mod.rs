mod report;
mod results;

use std::{path::PathBuf, time::Instant};

use anyhow::{Result, bail};
use viewcast_core::RoverPose;
use viewcast_formats::{Frame, encode_map_png, read_frame};
use viewcast_perception::mosaic::{self, Ground, MosaicError, MosaicSettings};

use self::report::Results;
use crate::common::{
    arguments::Common,
    error::BadInput,
    output::Folder,
    run::Run,
    setup,
    terminal::{self, Bar},
};

/// The pixels of all frames together, which are held in memory.
const MAX_PIXELS: usize = 1 << 31;
const FILES: [&str; 4] = ["mosaic.png", "mosaic.pgw", "mosaic.json", "report.html"];

#[derive(clap::Args)]
pub struct Arguments {
    /// PNG, JPEG or TIFF frames, best in the order in which they were taken; or PDS3 rover frames
    #[arg(required = true)]
    images: Vec<PathBuf>,
    /// Write mosaic.png, mosaic.json, report.html and, if the scale is known, mosaic.pgw here
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// For rover frames, the width of a cell [default: 0.01]; for others, that of a pixel of the first frame
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    resolution: Option<f64>,
    /// The most cells along a side of the mosaic
    #[arg(long, value_name = "CELLS", default_value_t = MosaicSettings::default().max_side)]
    max_side: usize,
    /// Align PDS3 frames by what they show, and not by their labels
    #[arg(long)]
    ignore_poses: bool,
    /// For rover frames, leave out ground that is farther than this from the camera [default: 8]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    range: Option<f64>,
    /// For rover frames, take the ground as level, and not as the slope that the wheels stand on
    #[arg(long)]
    level_ground: bool,
    /// For rover frames, the camera's height above the ground [default: from the rover's build]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    camera_height: Option<f64>,
    #[command(flatten)]
    common: Common,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let config = setup::config(&arguments.common)?;
    let settings = arguments.settings(config.seed())?;
    let engine = setup::image_engine(&arguments.common, &config)?;
    let frames = read_frames(&arguments.images)?;
    let poses = arguments.poses(&frames)?;
    let folder = Folder::create(&arguments.out, &arguments.images)?;
    folder.reserve(&FILES)?;

    let images = frames.iter().map(|frame| mosaic::Frame { image: &frame.image, mask: frame.mask.as_ref() });
    let started = Instant::now();
    let made = match &poses {
        Some(poses) => {
            mosaic::posed(&images.zip(poses.clone()).collect::<Vec<_>>(), &settings, &mut Bar::new("joining"))
        }
        None => mosaic::unposed(&images.collect::<Vec<_>>(), &settings, &mut Bar::new("joining")),
    };
    if let Err(MosaicError::Input(error)) = &made
        && let Some(index) = error.index()
    {
        bail!(BadInput(format!("{}: {error}", arguments.images[index].display())));
    }
    let mosaic = made?;
    let run = Run::on(&engine, None, started.elapsed());

    let results = Results::new(run, &mosaic, &arguments.images, &settings, poses.is_some());
    let [image, world_file, json, page] = FILES;
    if results.metric {
        folder.write_map("mosaic", &mosaic.map)?;
    } else {
        folder.write(image, encode_map_png(&mosaic.map))?;
    }
    folder.write_json(json, &results)?;
    folder.write(page, report::page(&results, &mosaic.map)?)?;
    if !results.metric {
        // An earlier run's would give this map its scale.
        folder.remove(world_file);
    }
    folder.finish()?;
    results.warnings().for_each(|warning| terminal::say(format_args!("warning: {warning}")));
    if arguments.common.json {
        return terminal::print_json(&results);
    }
    let [image, page] = [image, page].map(|name| folder.file(name));
    terminal::print(format_args!("{}\nMap: {}\nReport: {}", results.summary(), image.display(), page.display()))
}

fn read_frames(files: &[PathBuf]) -> Result<Vec<Frame>> {
    let mut pixels = 0;
    let read = |file: &PathBuf| {
        let frame = read_frame(file)?;
        pixels += frame.image.pixels().len();
        if pixels > MAX_PIXELS {
            bail!(BadInput(format!("{}: the frames pass {MAX_PIXELS} pixels in all; reduce them", file.display())));
        }
        Ok(frame)
    };
    files.iter().map(read).collect()
}

impl Arguments {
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

    /// Every frame's pose, or none. A label that cannot be used is an error, since the map would lose its scale.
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
