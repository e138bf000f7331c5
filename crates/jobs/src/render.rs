use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::Result;
use serde::Serialize;
use viewcast_core::Progress;
use viewcast_formats::{encode_png, encode_single_array};

use crate::common::{
    arguments::Common,
    ground::MapArguments,
    output::Folder,
    run::Run,
    setup,
    terminal::{self, Bar, Terminal},
};

/// Pixels held in memory between the engine and the disk.
const PIXELS_AT_ONCE: usize = 8 << 20;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    map: MapArguments,
    /// A CSV with x_m,y_m,heading_deg,pan_deg,tilt_deg or x_m,y_m,z_m,qx,qy,qz,qw; or GeoJSON, TUM or KITTI
    #[arg(long, value_name = "CSV")]
    views: PathBuf,
    /// Write view_00000.png, mask_00000.png and so on here
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Add the sensor noise that odometry sees
    #[arg(long)]
    noise: bool,
    /// Also write depth_00000.npy and so on: metres along the optical axis, and NaN where no ground is seen
    #[arg(long)]
    depth: bool,
    /// Mask what the rover's own body hides, as drift always does
    #[arg(long)]
    mask_body: bool,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    views: Vec<Files>,
}

#[derive(Serialize)]
struct Files {
    image: String,
    mask: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    depth: Option<String>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let config = setup::config(&arguments.common)?;
    let (ground, views) = arguments.map.read_with_views(&arguments.views, &config, &Terminal)?;
    let engine = setup::engine(&config, &Terminal)?;
    let folder = Folder::create(&arguments.out, arguments.map.files().chain([&arguments.views]))?;
    folder.lock()?;
    let mut scorer = setup::masking_scorer(&engine, &ground.map, &config, arguments.mask_body)?;

    // A view that cannot be drawn is refused before any file is written.
    scorer.check(&views)?;

    let mut files = Vec::new();
    let mut blind = 0;
    let mut elapsed = Duration::ZERO;
    let mut bar = Bar::new("rendering");
    for batch in
        views.chunks(PIXELS_AT_ONCE.div_ceil(config.get::<crate::config::CameraSettings>().size.iter().product()))
    {
        let started = Instant::now();
        let renderings = if arguments.noise { scorer.render_noisy(batch) } else { scorer.render(batch) }?;
        let mut depths = if arguments.depth { scorer.depths(batch)? } else { Vec::new() }.into_iter();
        elapsed += started.elapsed();
        for rendering in renderings {
            let [image, mask] = ["view", "mask"].map(|kind| format!("{kind}_{:05}.png", files.len()));
            folder.write(&image, encode_png(&rendering.image))?;
            folder.write(&mask, encode_png(&rendering.mask))?;
            blind += usize::from(!rendering.mask.pixels().contains(&255));
            let mut depth = None;
            if let Some(metres) = depths.next() {
                let shape = [rendering.image.height(), rendering.image.width()];
                folder.write(
                    depth.insert(format!("depth_{:05}.npy", files.len())),
                    encode_single_array(&shape, &metres),
                )?;
            }
            files.push(Files { image, mask, depth });
        }
        folder.finish()?;
        _ = bar.update(files.len(), views.len());
    }
    drop(bar);
    if blind > 0 {
        terminal::say(format_args!("warning: {blind} of {} views see no known ground", views.len()));
    }

    remove_stale(&folder, views.len(), arguments.depth);

    let results = Results { run: Run::after(&engine, scorer.gpu_fault(), elapsed, &Terminal), views: files };
    if arguments.common.json {
        return terminal::print_json(&results);
    }
    let count = views.len();
    let out = arguments.out.display();
    let device = &results.run.device;
    terminal::print(format_args!("Wrote {count} views and their masks to {out}, rendered on {device}"))
}

/// An earlier run's views would pass for this one's.
fn remove_stale(folder: &Folder, count: usize, has_depths: bool) {
    for (kind, extension) in [("view", "png"), ("mask", "png"), ("depth", "npy")] {
        let first = if kind == "depth" && !has_depths { 0 } else { count };
        let names = (first..).map(|number| format!("{kind}_{number:05}.{extension}"));
        names.take_while(|name| folder.file(name).exists()).for_each(|name| folder.remove(&name));
    }
}
