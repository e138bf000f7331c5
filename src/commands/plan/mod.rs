use std::{fmt::Write, path::PathBuf, time::Instant};

use anyhow::{Context, Result};
use serde::Serialize;
use viewcast::{
    Map, Path, PlanError,
    formats::read_path,
    mast::{self, Metric, Plan},
};

use crate::{
    arguments::{Common, MapArguments, MetricFlag, symbol},
    config::Config,
    forecast::Forecast,
    output::{Folder, degrees},
    report::{self, MastReport},
    setup::{self, Run},
    terminal::{self, Bar},
};

/// Steps that the summary lists.
const LISTED: usize = 24;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    map: MapArguments,
    /// The body's path: a CSV with x_m,y_m and, optionally, t_s and heading_deg
    #[arg(long, value_name = "CSV")]
    path: PathBuf,
    /// Write the plan, its settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    search: Search,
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
        let mut config = setup::config(common)?;
        config.plan.metric = self.metric.map_or(config.plan.metric, Into::into);
        config.plan.nodes = self.nodes.or(config.plan.nodes);
        config.validate()?;
        Ok(config)
    }
}

pub struct Job {
    pub map_name: String,
    pub map: Map,
    pub path: Path,
    pub config: Config,
}

pub fn run(Arguments { map, path, out, search, common }: &Arguments) -> Result<()> {
    let map_name = map.map.file_name().unwrap_or_default().to_string_lossy().into();
    let job = Job { config: search.config(common)?, path: read_path(path)?, map: map.read()?, map_name };
    let inputs = [&map.map, path].into_iter().chain(&common.config).chain(&common.camera);
    let folder = out.as_deref().map(|out| Folder::create(out, inputs)).transpose()?;
    match carry_out(&job, folder.as_ref(), common.json) {
        // The settings have been checked, so the path is at fault.
        Err(error) if matches!(error.downcast_ref(), Some(PlanError::Input(_))) => {
            Err(error).context(path.display().to_string())
        }
        result => result,
    }
}

pub fn carry_out(Job { map_name, map, path, config }: &Job, folder: Option<&Folder>, json: bool) -> Result<()> {
    folder.map_or(Ok(()), |folder| folder.reserve(&["plan.json", "steps.csv", "report.html"]))?;
    let (engine, metric) = (setup::engine(config)?, config.plan.metric);
    let started = Instant::now();
    let mut scorer = setup::scorer(&engine, map, config)?;
    let plan = mast::plan(&mut scorer, path, metric, &config.mast_settings(), &mut Bar::new("planning"))?;
    let elapsed = started.elapsed();

    let planned = Forecast::along(&mut scorer, plan.steps.iter().map(|step| step.view).collect(), config)?;
    let fixed = planned.with_fixed_mast(&mut scorer, config)?;
    let results = Results::new(Run::of(&engine, &scorer, elapsed), metric, &plan, &planned, &fixed);
    if let Some(folder) = folder {
        let report = MastReport {
            map_name,
            map,
            path,
            config,
            run: &results.run,
            plan: &plan,
            planned: &planned,
            fixed: &fixed,
        };
        let page = report::mast(&report, &mut scorer)?;
        folder.write_json("plan.json", &results)?;
        folder.write("steps.csv", results.csv()?)?;
        folder.write_settings(config)?;
        folder.write("report.html", page)?;
    }
    if planned.at_risk() > 0 {
        let (at_risk, steps, failed) = (planned.at_risk(), planned.steps.len(), planned.failed());
        let worse = if failed > 0 { format!(", and odometry is expected to fail on {failed}") } else { String::new() };
        terminal::say(format_args!("warning: {at_risk} of {steps} steps are at risk{worse}"));
    }
    if json {
        return terminal::print_json(&results);
    }
    let ending = folder.map_or("Add --out DIR to write the plan and its report.".into(), |folder| {
        format!("Report: {}", folder.file("report.html").display())
    });
    terminal::print(results.summary(&planned, &fixed)? + &ending)
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    metric: Metric,
    cost: f64,
    nodes: usize,
    edges: usize,
    #[serde(flatten)]
    forecast: Totals,
    fixed_mast: Totals,
    steps: Vec<StepRow>,
}

#[derive(Serialize)]
struct Totals {
    expected_error_m: f64,
    failed_steps: usize,
    steps_at_risk: usize,
}

#[derive(Serialize)]
struct StepRow {
    t_s: f64,
    x_m: f64,
    y_m: f64,
    heading_deg: f64,
    pan_deg: f64,
    tilt_deg: f64,
    distance_m: f64,
    cost: Option<f64>,
    inliers: Option<u32>,
    expected_error_m: Option<f64>,
    at_risk: bool,
}

impl Results {
    fn new(run: Run, metric: Metric, plan: &Plan, planned: &Forecast, fixed: &Forecast) -> Self {
        let row = |(index, step): (usize, &mast::Step)| StepRow {
            t_s: step.time,
            x_m: step.view.x,
            y_m: step.view.y,
            heading_deg: degrees(step.view.heading),
            pan_deg: degrees(step.view.pan),
            tilt_deg: degrees(step.view.tilt),
            distance_m: step.distance,
            cost: step.cost,
            inliers: planned.step_to(index).map(|step| step.inliers),
            expected_error_m: planned.step_to(index).map_or(Some(0.0), |step| step.error),
            at_risk: planned.step_to(index).is_some_and(|step| step.at_risk),
        };
        let [forecast, fixed_mast] = [planned, fixed].map(|forecast| Totals {
            expected_error_m: forecast.error(),
            failed_steps: forecast.failed(),
            steps_at_risk: forecast.at_risk(),
        });
        let steps = plan.steps.iter().enumerate().map(row).collect();
        Self { run, metric, cost: plan.cost, nodes: plan.tree.len(), edges: plan.edges, forecast, fixed_mast, steps }
    }

    /// A view list, which `render` and `score` take.
    fn csv(&self) -> Result<String> {
        let mut csv = "t_s,x_m,y_m,heading_deg,pan_deg,tilt_deg,expected_error_m,at_risk\n".to_owned();
        for StepRow { t_s, x_m, y_m, heading_deg, pan_deg, tilt_deg, expected_error_m, at_risk, .. } in &self.steps {
            let error = expected_error_m.map(|error| error.to_string()).unwrap_or_default();
            writeln!(csv, "{t_s},{x_m},{y_m},{heading_deg},{pan_deg},{tilt_deg},{error},{at_risk}")?;
        }
        Ok(csv)
    }

    fn summary(&self, planned: &Forecast, fixed: &Forecast) -> Result<String> {
        let Self { run: Run { device, timing, .. }, nodes, edges, steps, .. } = self;
        let (metric, length) = (symbol(self.metric), steps.last().map_or(0.0, |step| step.distance_m));
        let mut text = format!("{} views over {length:.2} m, chosen by {metric}\n", steps.len());
        writeln!(text, "{nodes} nodes and {edges} edges in {:.3} s on {device}\n", timing.compute_s)?;
        writeln!(text, "{:>9} {:>9} {:>9} {:>8} {:>8} {:>9}", "t_s", "x_m", "y_m", "pan_deg", "tilt_deg", "error_mm")?;
        for StepRow { t_s, x_m, y_m, pan_deg, tilt_deg, expected_error_m, at_risk, .. } in steps.iter().take(LISTED) {
            let error = expected_error_m.map_or("fails".into(), |error| format!("{:.2}", 1e3 * error));
            let risk = if *at_risk { "  at risk" } else { "" };
            writeln!(text, "{t_s:>9.1} {x_m:>9.2} {y_m:>9.2} {pan_deg:>8.1} {tilt_deg:>8.1} {error:>9}{risk}")?;
        }
        if steps.len() > LISTED {
            writeln!(text, "  and {} more", steps.len() - LISTED)?;
        }
        writeln!(text, "\nExpected odometry error: {}", planned.outcome())?;
        writeln!(text, "With a fixed mast: {}", fixed.outcome())?;
        Ok(text)
    }
}
