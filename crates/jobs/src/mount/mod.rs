//! `viewcast mount`: ranks the ways to fix one camera to a robot, by the drift along its own routes, and says what a
//! mast would add.

mod inputs;
mod report;
mod results;

use std::time::Instant;

use anyhow::Result;
use viewcast_core::{InvalidInput, Path, View, settings::Settings};
use viewcast_engine::{Drift, ViewScorer};
use viewcast_planners::{
    PlanError,
    mast::{self, MastSettings, Metric, Plan},
    mount::{self, Mount, MountSettings},
};

pub use self::inputs::Inputs;
use self::results::{MastGain, Results};
use crate::{
    common::{
        Caller, Job, Listener, Outcome,
        drift::MapSupport,
        error::{no_feasible_plan, to_user_error},
        run::Run,
        setup,
    },
    config::{self, Config},
};

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = None;

    fn run(&self, mut config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        self.override_config(&mut config)?;
        let mut settings: MountSettings = config.get();
        settings.mast = config.mast_settings();
        settings.validate().map_err(with_config_key)?;
        let (site, paths) = self.read(&config, listener)?;
        let folder = caller.folder_if_asked(self.out.as_deref(), self.files(), &results::FILES)?;

        let engine = setup::engine(&config, listener)?;
        let started = Instant::now();
        let scorer = setup::scorer(&engine, &site.map, &config)?;
        let for_user = |error: PlanError| to_user_error(error, with_config_key);
        let mounts = mount::rank(&scorer, &paths, &settings, &mut *listener.task("ranking")).map_err(for_user)?;
        let own = mount::forecast(&scorer, &paths, config.start_pointing(), &settings.mast).map_err(for_user)?;

        let mut best_scorer = mounts[0].scorer(&scorer)?;
        let gain = mast_gain(&mut best_scorer, &paths, &mounts[0], &settings.mast, listener).map_err(for_user)?;
        let support = MapSupport::of(&best_scorer);
        support.warning().iter().for_each(|warning| listener.warn(warning));
        let run = Run::after(&engine, scorer.gpu_fault(), started.elapsed(), listener);

        let MastGain { fixed_steps, fixed_failed_steps, .. } = gain;
        let failing =
            format!("odometry fails on {fixed_failed_steps} of the {fixed_steps} steps of even the best mount");
        let failure = (fixed_failed_steps == fixed_steps)
            .then(|| no_feasible_plan(format!("{failing}; `plan` gives the cause")).into());
        if failure.is_none() && fixed_failed_steps > 0 {
            listener.warn(&failing);
        }

        let results = Results::new(run, support, &mounts, &own, gain);
        if let Some(folder) = &folder {
            results.write(folder, &best_settings(&config, &mounts[0], &best_scorer)?)?;
        }
        let outcome = Outcome::new(&results, results.summary()?)?.with_tables(results.tables());
        let settings_text = config.text()?;
        let outcome = outcome.with_report(move || report::page(&results, &site.name, &settings_text));
        Ok(outcome.finish(folder, Some(&config))?.with_failure(failure))
    }
}

/// Compares the best mount with a planned mast that carries the same camera, and starts as that mount points.
fn mast_gain(
    scorer: &mut ViewScorer,
    paths: &[Path],
    best: &Mount,
    limits: &MastSettings,
    listener: &dyn Listener,
) -> Result<MastGain, PlanError> {
    let including = |[min, max]: [f64; 2], angle: f64| [min.min(angle), max.max(angle)];
    let mut mast = limits.clone();
    mast.start_pan = best.pointing.pan;
    mast.start_tilt = best.pointing.tilt;
    mast.pan = including(limits.pan, best.pointing.pan);
    mast.tilt = including(limits.tilt, best.pointing.tilt);

    let mut variances = [0.0; 2];
    let mut steps = 0;
    let mut failed_steps = 0;
    for path in paths {
        let task = &mut *listener.task("planning a mast");
        let held = mast::hold(&mut Metric::Drift.cost(scorer), path, best.height, best.pointing, limits, task)?;
        let held = drift_of(scorer, &held)?;
        let fixed = held.expected().powi(2);
        steps += held.steps.len();
        failed_steps += held.failed_steps();
        // A mast can always hold still, whatever the limits on its steps.
        let planned = match mast::plan(scorer, path, Metric::Drift, &mast, task) {
            Err(PlanError::Infeasible { .. }) => fixed,
            plan => drift_of(scorer, &plan?)?.expected().powi(2).min(fixed),
        };
        variances = [variances[0] + fixed, variances[1] + planned];
    }
    Ok(MastGain::new(variances.map(|sum| (sum / paths.len() as f64).sqrt()), steps, failed_steps))
}

fn drift_of(scorer: &mut ViewScorer, plan: &Plan) -> Result<Drift, PlanError> {
    let views: Vec<View> = plan.steps.iter().map(|step| step.view).collect();
    Ok(scorer.drift(&views, &mut ())?)
}

/// The user's settings, with the camera fixed as the mount says.
fn best_settings(config: &Config, best: &Mount, scorer: &ViewScorer) -> Result<Config> {
    let [pan, tilt] = [best.pointing.pan, best.pointing.tilt].map(crate::common::output::degrees);
    let limits = config.mast_settings();
    let mut mounted = config.clone();
    mounted.set_camera(scorer.camera(), scorer.settings().lens)?;
    mounted.set("camera.height_m", best.height)?;
    mounted.set("camera.baseline_m", best.baseline)?;
    mounted.set("mast.start_pan_deg", pan)?;
    mounted.set("mast.start_tilt_deg", tilt)?;
    mounted.set("mast.pan_deg", [pan; 2])?;
    mounted.set("mast.tilt_deg", [tilt; 2])?;

    // These would otherwise follow the new height.
    mounted.set("base.body_m", scorer.settings().body_box())?;
    mounted.set("base.wheels_m", scorer.settings().wheels)?;
    mounted.set("plan.min_step_m", limits.min_step)?;
    mounted.set("plan.max_step_m", limits.max_step)?;
    Ok(mounted)
}

fn with_config_key(error: InvalidInput) -> InvalidInput {
    config::with_config_key(MountSettings::with_config_key(error))
}
