//! Opens a plan's checkpoint, and tells whether it is of this plan.

use anyhow::{Context, Result};
use viewcast::{Calibration, GreyImage, Heights, Map, mast::Metric};
use viewcast_formats::{Checkpoint, digest};

use super::Job;
use crate::{arguments::symbol, config::Config, jobs::Listener, output::Folder};

pub const FILE: &str = "plan.checkpoint";
pub const SET_ASIDE: &str = "plan.checkpoint.old";

/// Without `resume`, an unfinished one that is there already is set aside, since it may hold hours of work.
pub fn open(folder: &Folder, job: &Job, resume: bool, listener: &dyn Listener) -> Result<Checkpoint> {
    let (file, digests) = (folder.file(FILE), digests(job, job.is_partial)?);
    if resume && !file.exists() {
        listener.note(&format!("there is no {}, so the plan starts afresh", file.display()));
    } else if !resume && file.is_file() && !is_in_use(&file) {
        if Checkpoint::is_finished(&file) {
            folder.remove(FILE);
        } else {
            std::fs::rename(&file, folder.file(SET_ASIDE))
                .with_context(|| format!("cannot move {}", file.display()))?;
            listener.note(&format!("without --resume the plan starts afresh; {FILE} is now {SET_ASIDE}"));
        }
    }
    let checkpoint = Checkpoint::open(&file, digests)?;
    if checkpoint.discarded() > 0 {
        let bytes = checkpoint.discarded();
        listener.note(&format!("the last {bytes} bytes of {FILE} are unsound, and will be scored again"));
    }
    Ok(checkpoint)
}

fn is_in_use(file: &std::path::Path) -> bool {
    std::fs::File::open(file).is_ok_and(|file| matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock)))
}

/// Stored checkpoints hold these. A new setting may join them only where it is not at its default.
fn digests(job: &Job, is_partial: bool) -> Result<[u64; 3]> {
    let points = job.path.waypoints().iter().flat_map(|at| [at.x, at.y, or_none(at.time), or_none(at.heading)]);
    Ok([of_map(&job.map), of_numbers(points), of_settings(job, is_partial)?])
}

fn or_none(number: Option<f64>) -> f64 {
    number.unwrap_or(f64::INFINITY)
}

fn of_settings(Job { map, config, .. }: &Job, is_partial: bool) -> Result<u64> {
    let (camera, views, mast) = (config.camera()?, config.view_settings(), config.mast_settings());
    let counts = [views.corner_threshold, views.feature_threshold, views.max_features, views.min_inliers];
    let settings: [&[f64]; 10] = [
        if is_partial { &[1.0] } else { &[] },
        &[camera.width() as f64, camera.height() as f64, views.camera_height, views.noise, views.inlier_pixels],
        &[camera.focal(), camera.centre(), mast.pan, mast.tilt].concat(),
        &counts.map(f64::from),
        &[mast.speed, mast.turn_rate, mast.start_pan, mast.start_tilt, mast.slew_rate],
        &[mast.min_step, mast.max_step, mast.max_target_shift, or_none(mast.search_window), mast.discount],
        &[mast.nodes, mast.max_neighbours].map(|count| or_none(count.map(|count| count as f64))),
        &[mast.refine_rounds as f64],
        &symbol(config.metric()).bytes().map(f64::from).collect::<Vec<_>>(),
        &mounting(map, config),
    ];
    Ok(of_words([of_numbers(settings.concat()), config.seed]))
}

fn of_map(map: &Map) -> u64 {
    let (image, mask) = (digest(map.image().pixels()), digest(map.mask().map_or(&[], GreyImage::pixels)));
    let placing = of_numbers([map.image().width() as f64, map.resolution()].into_iter().chain(map.origin()));
    of_words([image, mask, placing].into_iter().chain(map.heights().map(of_heights)))
}

fn of_heights(heights: &Heights) -> u64 {
    let (datum, posts) = heights.above_datum();
    let placing = [[datum, heights.size()[0] as f64], heights.spacing(), heights.origin()];
    let rows = posts.chunks(heights.size()[0]).map(|row| of_words(row.iter().map(|post| post.to_bits().into())));
    of_words(rows.chain([of_numbers(placing.concat())]))
}

/// The settings of the rover's shape, each only where it bears on the scores.
fn mounting(map: &Map, config: &Config) -> Vec<f64> {
    let views = config.view_settings();
    let mut numbers = Vec::new();
    if views.camera_offset != [0.0; 3] {
        numbers.extend(views.camera_offset);
    }
    if map.heights().is_some() || config.metric() == Metric::Drift {
        numbers.extend(views.wheels);
    }
    if config.metric() == Metric::Drift {
        numbers.extend([views.baseline, views.wheel_slip, views.wheel_turn_error]);
        numbers.extend(views.body.into_iter().flatten().flatten());
    }
    numbers
}

/// A checkpoint holds only a digest of its settings, so each metric is tried.
pub fn take_stored_metric(folder: &std::path::Path, job: &mut Job) -> Result<()> {
    let Some(stored) = Checkpoint::job_of(&folder.join(FILE)).filter(|_| job.config.plan.metric.is_none()) else {
        return Ok(());
    };
    for metric in [Metric::ExpectedError, Metric::DisplacementError, Metric::Corners, Metric::Landmarks] {
        job.config.plan.metric = Some(metric);
        for is_partial in [job.is_partial, false] {
            if of_settings(job, is_partial)? == stored[2] {
                return Ok(());
            }
        }
    }
    job.config.plan.metric = None;
    Ok(())
}

/// Whether the stored search is this one, but with all of the map read.
pub fn was_on_whole_map(folder: &std::path::Path, job: &Job) -> Result<bool> {
    let whole = digests(job, false)?;
    Ok(Checkpoint::job_of(&folder.join(FILE)).is_some_and(|stored| stored[1..] == whole[1..]))
}

/// A lens that masks views is part of each batch's key, so scores from before it did are found again, not refused.
pub fn lens_words(config: &Config) -> Result<Vec<u64>> {
    let (camera, lens) = (config.camera()?, config.view_settings().lens);
    let masks = !Calibration::new(camera.clone(), lens)?.fills(&camera);
    Ok(lens.coefficients().iter().filter(|_| masks).map(|term| term.to_bits()).collect())
}

pub fn of_words(words: impl IntoIterator<Item = u64>) -> u64 {
    digest(&words.into_iter().flat_map(u64::to_le_bytes).collect::<Vec<_>>())
}

fn of_numbers(numbers: impl IntoIterator<Item = f64>) -> u64 {
    of_words(numbers.into_iter().map(f64::to_bits))
}
