//! `viewcast render`: for each given rover pose and mast pointing (a "view"), renders the camera image from a map, with
//! a mask of the known ground and optionally a depth image.

use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::Result;
use serde::Serialize;
use viewcast_formats::{encode_png, encode_single_array};

use crate::{
    common::{Caller, Job, Outcome, ground::ViewInputs, output::Folder, run::Run, setup},
    config::Config,
};

/// This limits the memory that images take between the engine and the disk.
const PIXELS_PER_BATCH: usize = 8 << 20;

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    #[command(flatten)]
    pub views: ViewInputs,
    /// Write view_00000.png, mask_00000.png and so on here
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Add the sensor noise that odometry sees
    #[arg(long)]
    pub noise: bool,
    /// Also write depth_00000.npy and so on: metres along the optical axis, and NaN where no ground is seen
    #[arg(long)]
    pub depth: bool,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    views: Vec<FileNames>,
}

#[derive(Serialize)]
struct FileNames {
    image: String,
    mask: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    depth: Option<String>,
}

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = None;

    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        let (ground, views) = self.views.read(&config, listener)?;
        let engine = setup::engine(&config, listener)?;
        let folder = caller.required_folder(&self.out, self.views.files(), &[])?;
        folder.lock()?;

        let mut scorer = setup::masking_scorer(&engine, &ground.map, &config, self.views.mask_body)?;
        // A view that cannot be drawn is rejected before any file is written.
        scorer.check(&views)?;

        let camera = config.camera()?;
        let mut files = Vec::new();
        let mut empty_views = 0;
        let mut elapsed = Duration::ZERO;
        let mut task = listener.task("rendering");
        for batch in views.chunks(PIXELS_PER_BATCH.div_ceil(camera.width() * camera.height())) {
            let started = Instant::now();
            let renderings = if self.noise { scorer.render_noisy(batch) } else { scorer.render(batch) }?;
            let depths = if self.depth { scorer.depths(batch)? } else { Vec::new() };
            elapsed += started.elapsed();

            for (index, rendering) in renderings.iter().enumerate() {
                let number = files.len();
                let image = file_name("view", number);
                let mask = file_name("mask", number);
                let depth = self.depth.then(|| file_name("depth", number));

                folder.write(&image, encode_png(&rendering.image))?;
                folder.write(&mask, encode_png(&rendering.mask))?;
                if let Some(depth) = &depth {
                    let (camera, _) = scorer.camera_of(&batch[index])?;
                    folder.write(depth, encode_single_array(&[camera.height(), camera.width()], &depths[index]))?;
                }
                empty_views += usize::from(!rendering.mask.pixels().contains(&255));
                files.push(FileNames { image, mask, depth });
            }
            folder.finish()?;
            task.reach(files.len(), views.len())?;
        }
        drop(task);

        let count = views.len();
        if empty_views > 0 {
            listener.warn(&format!("{empty_views} of {count} views see no known ground"));
        }
        // Remove an earlier run's extra files, which could be mistaken for this run's.
        remove_from(&folder, "view", count);
        remove_from(&folder, "mask", count);
        remove_from(&folder, "depth", if self.depth { count } else { 0 });

        let run = Run::after(&engine, scorer.gpu_fault(), elapsed, listener);
        let summary =
            format!("Wrote {count} views and their masks to {}, rendered on {}", self.out.display(), run.device);
        Outcome::new(&Results { run, views: files }, summary)
    }
}

fn file_name(kind: &str, number: usize) -> String {
    let extension = if kind == "depth" { "npy" } else { "png" };
    format!("{kind}_{number:05}.{extension}")
}

/// Removes the consecutive files of one kind whose numbers start at `first`.
fn remove_from(folder: &Folder, kind: &str, first: usize) {
    for name in (first..).map(|number| file_name(kind, number)).take_while(|name| folder.file(name).exists()) {
        folder.remove(&name);
    }
}
