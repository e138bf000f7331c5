//! Manages the checkpoint file that lets `viewcast plan --resume` continue a search. It checks by hashes ("digests")
//! that the file belongs to the same map, path and settings, and backs up the checkpoints of earlier runs.

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use viewcast_core::argument;
use viewcast_formats::Checkpoint;
use viewcast_planners::mast::Metric;

use super::{digests, problem::Problem};
use crate::{
    common::{Listener, error::BadInput, output::Folder},
    config::Config,
};

const FILE: &str = "plan.checkpoint";
/// An earlier run's unfinished checkpoint is kept under this name, since it may hold hours of work.
const UNFINISHED_BACKUP: &str = "plan.checkpoint.old";
/// A finished one is kept under this name until that run's results are replaced.
const FINISHED_BACKUP: &str = "plan.checkpoint.finished";
/// The config's tables that affect a search.
const SEARCH_TABLES: [&str; 6] = ["seed", "camera", "odometry", "base", "mast", "plan"];

pub fn check_not_input(folder: &Folder) -> Result<()> {
    match [FILE, UNFINISHED_BACKUP, FINISHED_BACKUP].into_iter().find(|name| folder.is_input(name)) {
        Some(name) => folder.reserve(&[name]),
        None => Ok(()),
    }
}

/// Opens or creates the checkpoint. Also returns the backup's name, if an earlier run's checkpoint had to be moved.
pub fn open(folder: &Folder, problem: &Problem, listener: &dyn Listener) -> Result<(Checkpoint, Option<&'static str>)> {
    let Problem { map, config, options, .. } = problem;
    let file = folder.file(FILE);
    let settings_digest = digests::of_settings(config, map, problem.is_partial)?;

    let mut backup = None;
    if options.resume && !file.exists() {
        listener.note(&format!("there is no {}, so the plan starts afresh", file.display()));
    } else if options.resume {
        check_settings(folder, config, settings_digest)?;
    } else if file.is_file() {
        let name = if Checkpoint::is_finished(&file) { FINISHED_BACKUP } else { UNFINISHED_BACKUP };
        std::fs::rename(&file, folder.file(name)).with_context(|| format!("cannot move {}", file.display()))?;
        if name == UNFINISHED_BACKUP {
            listener.note(&format!("without {} the plan starts afresh; {FILE} is now {name}", argument("resume")));
        }
        backup = Some(name);
    }

    let mut checkpoint =
        Checkpoint::open(&file, [digests::of_map(map), digests::of_path(&problem.raw_path), settings_digest])?;
    let mut settings = with_explicit_metric(config)?.json();
    let description: Value = SEARCH_TABLES.iter().map(|&table| (table, settings[table].take())).collect();
    checkpoint.describe(&description.to_string())?;

    let bytes = checkpoint.discarded();
    if bytes > 0 {
        listener.note(&format!("the last {bytes} bytes of {FILE} are damaged, and will be scored again"));
    }
    Ok((checkpoint, backup))
}

/// Undoes [`open`], after a search that found no plan.
pub fn roll_back(folder: &Folder, backup: Option<&str>) {
    folder.remove(FILE);
    if let Some(name) = backup {
        _ = std::fs::rename(folder.file(name), folder.file(FILE));
    }
}

/// Removes the finished checkpoint of the results that this run replaces. A run with a custom cost has not moved it.
pub fn remove_superseded(folder: &Folder, has_custom_cost: bool) {
    folder.remove(FINISHED_BACKUP);
    if has_custom_cost && Checkpoint::is_finished(&folder.file(FILE)) {
        folder.remove(FILE);
    }
}

/// If the user names no metric, a resumed search continues with the one that it began with.
///
/// A checkpoint may hold only a digest of its settings, so this tries each default that it could have started with.
pub fn restore_metric(problem: &mut Problem) -> Result<()> {
    let Some([_, _, stored]) = resumed_digests(problem) else { return Ok(()) };
    let given = &problem.config;
    let mut metrics = vec![given.metric()];
    if !given.has("plan.metric") {
        metrics.extend([Metric::ExpectedError, Metric::DisplacementError, Metric::Corners, Metric::Landmarks]);
    }

    for mut config in [given.clone(), given.with_unscaled_plan()?] {
        for metric in &metrics {
            config.set("plan.metric", metric)?;
            for is_partial in [problem.is_partial, false] {
                if digests::of_settings(&config, &problem.map, is_partial)? == stored {
                    problem.config = config;
                    return Ok(());
                }
            }
        }
    }
    Ok(())
}

/// Whether the search that is resumed had this path and these settings, but had read all of the map.
pub fn was_on_whole_map(problem: &Problem) -> Result<bool> {
    let Some([_, path, settings]) = resumed_digests(problem) else { return Ok(false) };
    Ok(path == digests::of_path(&problem.raw_path)
        && settings == digests::of_settings(&problem.config, &problem.map, false)?)
}

/// The stored digests of the map, the path and the settings, if this run resumes a checkpoint.
fn resumed_digests(Problem { options, .. }: &Problem) -> Option<[u64; 3]> {
    let out = options.out.as_ref().filter(|_| options.resume)?;
    Checkpoint::job_of(&out.join(FILE))
}

/// Fails with the names of the settings that differ from the stored search's.
fn check_settings(folder: &Folder, config: &Config, settings_digest: u64) -> Result<()> {
    let file = folder.file(FILE);
    // If the checkpoint has no description of its settings, use `settings.toml` beside it, if that was written.
    let described = Checkpoint::description_of(&file).and_then(|text| config.cleared().with_json(&text).ok());
    let beside = || config.cleared().with_file(&folder.file("settings.toml")).ok();
    let Some(stored) = described.or_else(beside) else { return Ok(()) };

    let has_same_digest = Checkpoint::job_of(&file).is_none_or(|[_, _, digest]| digest == settings_digest);
    if has_same_digest && digests::lens_bits(&stored)? == digests::lens_bits(config)? {
        return Ok(());
    }

    let changed = with_explicit_metric(&stored)?
        .differences(&with_explicit_metric(config)?, |table| SEARCH_TABLES.contains(&table));
    ensure!(
        changed.is_empty(),
        BadInput(format!(
            "{} belongs to another job, which had other settings of {}. Give the same ones, or start afresh without {}",
            file.display(),
            changed.join(", "),
            argument("resume")
        ))
    );
    Ok(())
}

fn with_explicit_metric(config: &Config) -> Result<Config> {
    let mut config = config.clone();
    config.set("plan.metric", config.metric())?;
    Ok(config)
}
