//! Opens a plan's checkpoint, and tells whether it is of this plan.

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use viewcast_core::{Calibration, GreyImage, Heights, Map};
use viewcast_formats::{Checkpoint, digest};
use viewcast_planners::mast::Metric;

use super::Job;
use crate::{
    common::{Listener, arguments::symbol, error::BadInput, output::Folder},
    config::Config,
};

const FILE: &str = "plan.checkpoint";
/// An earlier run's, if it was unfinished, since it may hold hours of work.
const SET_ASIDE: &str = "plan.checkpoint.old";
/// An earlier run's, if it was finished, for as long as that run's results stand.
const SUPERSEDED: &str = "plan.checkpoint.finished";
/// The tables of the settings that bear on a search.
const TABLES: [&str; 6] = ["seed", "camera", "odometry", "base", "mast", "plan"];

pub fn check_not_input(folder: &Folder) -> Result<()> {
    match [FILE, SET_ASIDE, SUPERSEDED].into_iter().find(|name| folder.is_input(name)) {
        Some(name) => folder.reserve(&[name]),
        None => Ok(()),
    }
}

/// Also gives the name that an earlier run's checkpoint has taken, if it had to make way.
pub fn open(
    folder: &Folder,
    job: &Job,
    resume: bool,
    listener: &dyn Listener,
) -> Result<(Checkpoint, Option<&'static str>)> {
    let file = folder.file(FILE);
    let digests = digests(job, job.is_partial)?;
    let mut earlier = None;
    if resume && !file.exists() {
        listener.note(&format!("there is no {}, so the plan starts afresh", file.display()));
    } else if resume {
        check_settings(folder, job, digests[2])?;
    } else if file.is_file() {
        let name = if Checkpoint::is_finished(&file) { SUPERSEDED } else { SET_ASIDE };
        std::fs::rename(&file, folder.file(name)).with_context(|| format!("cannot move {}", file.display()))?;
        if name == SET_ASIDE {
            listener.note(&format!("without --resume the plan starts afresh; {FILE} is now {SET_ASIDE}"));
        }
        earlier = Some(name);
    }

    let mut checkpoint = Checkpoint::open(&file, digests)?;
    checkpoint.describe(&settings_of(&job.config)?.to_string())?;
    if checkpoint.discarded() > 0 {
        let bytes = checkpoint.discarded();
        listener.note(&format!("the last {bytes} bytes of {FILE} are unsound, and will be scored again"));
    }
    Ok((checkpoint, earlier))
}

/// For a search that has no plan to give: the folder is left as it was.
pub fn abandon(folder: &Folder, earlier: Option<&str>) {
    folder.remove(FILE);
    _ = earlier.map(|name| std::fs::rename(folder.file(name), folder.file(FILE)));
}

/// For when new results take the place of those that a finished checkpoint belongs to.
pub fn forget_earlier(folder: &Folder, has_no_checkpoint: bool) {
    folder.remove(SUPERSEDED);
    if has_no_checkpoint && Checkpoint::is_finished(&folder.file(FILE)) {
        folder.remove(FILE);
    }
}

fn with_metric(config: &Config) -> Result<Config> {
    let mut config = config.clone();
    config.set("plan.metric", config.metric())?;
    Ok(config)
}

fn settings_of(config: &Config) -> Result<Value> {
    let mut all = with_metric(config)?.json();
    Ok(TABLES.iter().map(|&table| (table, all[table].take())).collect())
}

/// Names the settings that make the stored search another one. A checkpoint that does not describe its settings has
/// them in the file beside it, if its run got so far.
fn check_settings(folder: &Folder, job: &Job, digest: u64) -> Result<()> {
    let file = folder.file(FILE);
    let described = Checkpoint::description_of(&file).and_then(|text| job.config.cleared().with_json(&text).ok());
    let beside = || job.config.cleared().with_file(&folder.file("settings.toml")).ok();
    let Some(stored): Option<Config> = described.or_else(beside) else { return Ok(()) };
    // The lens is no part of the digest.
    let is_same = Checkpoint::job_of(&file).is_none_or(|stored| stored[2] == digest);
    if is_same && lens_words(&stored)? == lens_words(&job.config)? {
        return Ok(());
    }

    let changed = with_metric(&stored)?.differences(&with_metric(&job.config)?, |table| TABLES.contains(&table));
    ensure!(
        changed.is_empty(),
        BadInput(format!(
            "{} is of another job, which had other settings of {}. Give the same ones, or start afresh without --resume",
            file.display(),
            changed.join(", ")
        ))
    );
    Ok(())
}

/// Stored checkpoints hold these. A new setting may join them only where it is not at its default.
fn digests(job: &Job, is_partial: bool) -> Result<[u64; 3]> {
    let points = job.given_path.waypoints().iter().flat_map(|at| [at.x, at.y, or_none(at.time), or_none(at.heading)]);
    Ok([of_map(&job.map), of_numbers(points), of_settings(job, is_partial)?])
}

fn or_none(number: Option<f64>) -> f64 {
    number.unwrap_or(f64::INFINITY)
}

fn of_settings(Job { map, config, .. }: &Job, is_partial: bool) -> Result<u64> {
    let camera = config.camera()?;
    let views = config.view_settings();
    let mast = config.mast_settings();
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
    Ok(of_words([of_numbers(settings.concat()), config.seed()]))
}

fn of_map(map: &Map) -> u64 {
    let image = digest(map.image().pixels());
    let mask = digest(map.mask().map_or(&[], GreyImage::pixels));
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

/// A checkpoint may hold only a digest of its settings, so each default that it could have been started with is tried.
pub fn take_stored_metric(folder: &std::path::Path, job: &mut Job) -> Result<()> {
    let Some(stored) = Checkpoint::job_of(&folder.join(FILE)) else { return Ok(()) };
    let given = job.config.clone();
    let metrics = [Metric::ExpectedError, Metric::DisplacementError, Metric::Corners, Metric::Landmarks];
    for config in [given.clone(), given.with_unscaled_plan()?] {
        job.config = config;
        for metric in [given.metric()].into_iter().chain(metrics) {
            job.config.set("plan.metric", if given.has("plan.metric") { given.metric() } else { metric })?;
            for is_partial in [job.is_partial, false] {
                if of_settings(job, is_partial)? == stored[2] {
                    return Ok(());
                }
            }
        }
    }
    job.config = given;
    Ok(())
}

/// Whether the stored search is this one, but with all of the map read.
pub fn was_on_whole_map(folder: &std::path::Path, job: &Job) -> Result<bool> {
    let whole = digests(job, false)?;
    Ok(Checkpoint::job_of(&folder.join(FILE)).is_some_and(|stored| stored[1..] == whole[1..]))
}

/// A lens that masks views is part of each batch's key, and not of the job's digest.
pub fn lens_words(config: &Config) -> Result<Vec<u64>> {
    let camera = config.camera()?;
    let lens = config.view_settings().lens;
    let masks = !Calibration::new(camera.clone(), lens)?.fills(&camera);
    Ok(lens.coefficients().iter().filter(|_| masks).map(|term| term.to_bits()).collect())
}

pub fn of_words(words: impl IntoIterator<Item = u64>) -> u64 {
    digest(&words.into_iter().flat_map(u64::to_le_bytes).collect::<Vec<_>>())
}

fn of_numbers(numbers: impl IntoIterator<Item = f64>) -> u64 {
    of_words(numbers.into_iter().map(f64::to_bits))
}
