mod results;
mod resume;
mod watch;

use std::{
    cell::Cell,
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail};
use viewcast::{
    Map, Path, PlanError, ViewScorer,
    mast::{self, Plan},
};

use viewcast_formats::{Georeference, Track};

use self::{
    results::Results,
    resume::Logged,
    watch::{Stopped, Watch},
};
use crate::{
    arguments::{Common, MetricFlag, seconds},
    config::Config,
    failure::NoPlanYet,
    forecast::Forecast,
    ground::{self, MapArguments},
    output::Folder,
    report::{self, MastReport},
    setup::{self, Run},
    terminal,
};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    map: MapArguments,
    /// The body's path: a CSV with x_m,y_m and, optionally, t_s and heading_deg; TUM, KITTI, GeoJSON or MCAP
    #[arg(long, value_name = "FILE")]
    path: PathBuf,
    /// The recording's topic, or the GeoJSON's line, that holds it [default: the odometry]
    #[arg(long, value_name = "TOPIC")]
    path_topic: Option<String>,
    /// Write the plan, its settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    search: Search,
    /// Stop searching this long after the start, and give the best plan so far. Ctrl-C does so at once
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
    /// Go on from the checkpoint that a stopped or killed run left in --out
    #[arg(long, requires = "out")]
    resume: bool,
    /// Also write every node of the search, as tree.csv
    #[arg(long, requires = "out")]
    tree: bool,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
pub struct Search {
    /// What to minimise [default: je]
    #[arg(long, value_enum, ignore_case = true)]
    metric: Option<MetricFlag>,
    /// Nodes to sample [default: 250 for each 3 m]
    #[arg(long, value_name = "N")]
    nodes: Option<usize>,
}

impl Search {
    pub fn config(&self, common: &Common) -> Result<Config> {
        self.over(setup::config(common)?)
    }

    pub fn over(&self, mut config: Config) -> Result<Config> {
        config.plan.metric = self.metric.map_or(config.plan.metric, Into::into);
        config.plan.nodes = self.nodes.or(config.plan.nodes);
        config.validate()?;
        Ok(config)
    }
}

pub struct Job {
    pub map_name: String,
    pub map: Map,
    /// Whether that is only a part of its file.
    pub is_partial: bool,
    pub georeference: Option<Georeference>,
    pub path: Path,
    pub config: Config,
}

/// How to run a job. None of it changes a finished plan.
#[derive(Default)]
pub struct Manner {
    pub json: bool,
    pub deadline: Option<Instant>,
    pub resume: bool,
    pub tree: bool,
}

struct Found {
    plan: Plan,
    stopped: Option<Stopped>,
    resumed_edges: usize,
}

pub fn run(
    &Arguments { ref map, ref path, ref path_topic, ref out, ref search, time_limit, resume, tree, ref common }: &Arguments,
) -> Result<()> {
    let manner = Manner { json: common.json, deadline: time_limit.map(|limit| Instant::now() + limit), resume, tree };
    let map_name = map.map.file_name().unwrap_or_default().to_string_lossy().into();
    let (config, track) =
        (search.config(common)?, Track::of_path(path, &map.frames.track_options(path_topic.as_deref()))?);
    let (placed, track) = map.read_for(track, &config)?;
    let (is_partial, path_on_map) = (placed.warp.is_partial(), track.into_path()?);
    let mut job =
        Job { map_name, map: placed.map, is_partial, georeference: placed.georeference, path: path_on_map, config };
    if is_partial && resume && out.as_deref().map_or(Ok(false), |out| resume::was_on_whole_map(out, &job))? {
        (job.map, job.is_partial) = (ground::read_whole(map.open()?)?.map, false);
    }
    let inputs = [&map.map, path].into_iter().chain(&common.config).chain(&common.camera);
    let folder = out.as_deref().map(|out| Folder::create(out, inputs)).transpose()?;
    match carry_out(&job, folder.as_ref(), &manner) {
        // The settings have been checked, so the path is at fault.
        Err(error) if matches!(error.downcast_ref(), Some(PlanError::Input(_))) => {
            Err(error).context(path.display().to_string())
        }
        result => result,
    }
}

fn find(job: &Job, scorer: &mut ViewScorer, folder: Option<&Folder>, manner: &Manner) -> Result<Found> {
    let (mut search, is_replaying) =
        (mast::Search::over(scorer, &job.path, &job.config.mast_settings())?, Cell::new(false));
    let checkpoint = folder.map(|folder| resume::open(folder, job, manner.resume)).transpose()?;
    let stored = checkpoint.as_ref().map_or(0, |checkpoint| checkpoint.unused());
    let mut cost = Logged {
        lens: resume::lens_words(&job.config)?,
        cost: job.config.plan.metric.cost(scorer),
        checkpoint,
        is_replaying: &is_replaying,
        replayed: 0,
    };
    let mut watch = Watch::start(manner.deadline, &is_replaying)?;
    let (outcome, stopped) = (search.run(&mut cost, &mut watch), watch.end());
    if let Err(PlanError::Infeasible { .. }) = outcome {
        folder.inspect(|folder| folder.remove(resume::FILE));
    }
    if stopped.is_none() {
        outcome?;
        cost.finish();
    }
    if cost.replayed < stored {
        let unused = stored - cost.replayed;
        terminal::say(format_args!("note: {unused} stored scores were of another release's or backend's search"));
    }
    let advice = if folder.is_some() { "--resume goes on from here" } else { "with --out, a run can be resumed" };
    let Some(plan) = search.best() else {
        bail!(NoPlanYet(format!("{} before any way reached the end; {advice}", stopped.unwrap_or(Stopped::Interrupt))));
    };
    if let Some(why) = stopped {
        terminal::say(format_args!("note: {why}, so this is the best plan so far; {advice}"));
    }
    Ok(Found { plan, stopped, resumed_edges: cost.replayed })
}

pub fn carry_out(
    job @ Job { map_name, map, georeference, path, config, .. }: &Job,
    folder: Option<&Folder>,
    manner: &Manner,
) -> Result<()> {
    if let Some(folder) = folder {
        folder.reserve(&["plan.json", "steps.csv", "report.html", resume::FILE, resume::SET_ASIDE])?;
        folder.reserve(if georeference.is_some() { &["plan.geojson"] } else { &[] })?;
        folder.reserve(if manner.tree { &["tree.csv"] } else { &[] })?;
    }
    let (engine, started) = (setup::engine(config)?, Instant::now());
    let mut scorer = setup::scorer(&engine, map, config)?;
    let found = find(job, &mut scorer, folder, manner)?;
    let (plan, elapsed) = (&found.plan, started.elapsed());

    let planned = Forecast::along(&mut scorer, plan.steps.iter().map(|step| step.view).collect(), config)?;
    let fixed = planned.with_fixed_mast(&mut scorer, path, plan, config)?;
    let results = Results::new(Run::of(&engine, &scorer, elapsed), config.plan.metric, &found, &planned, &fixed);
    if let Some(folder) = folder {
        let report = MastReport {
            map_name,
            map,
            path,
            config,
            run: &results.run,
            plan,
            is_finished: found.stopped.is_none(),
            planned: &planned,
            fixed: &fixed,
        };
        folder.write_json("plan.json", &results)?;
        folder.write("steps.csv", results.csv()?)?;
        if let Some(place) = georeference {
            folder.write("plan.geojson", results.geojson(path, place))?;
        }
        folder.write_settings(config)?;
        if manner.tree {
            folder.write("tree.csv", results::tree_csv(plan)?)?;
        } else if folder.file("tree.csv").exists() {
            terminal::say("note: tree.csv is from an earlier run; --tree writes this one's");
        }
        folder.finish_with_report(report::mast(&report, &mut scorer)?)?;
    }
    if planned.at_risk() > 0 {
        let (at_risk, steps, failed) = (planned.at_risk(), planned.steps.len(), planned.failed());
        let worse = if failed > 0 { format!(", and odometry is expected to fail on {failed}") } else { String::new() };
        terminal::say(format_args!("warning: {at_risk} of {steps} steps are at risk{worse}"));
    }
    if manner.json {
        return terminal::print_json(&results);
    }
    let ending = folder.map_or("Add --out DIR to write the plan and its report.".into(), |folder| folder.report_line());
    terminal::print(results.summary(&planned, &fixed)? + &ending)
}
