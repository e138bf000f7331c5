//! `drive.json`, and the same as a table and in words.

use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;
use serde_json::json;
use viewcast_core::Pose;
use viewcast_formats::Georeference;
use viewcast_hal::DeviceError;
use viewcast_planners::drive::{Doubt, DriveError, Estimate, Stop};
use viewcast_sim::Simulator;

use super::running::End;
use crate::{
    common::{geojson::Layer, output::degrees, run::Run},
    config::{Config, DeviceKinds},
};

#[derive(Clone, Copy, PartialEq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum MastName {
    /// Pointed by the planner
    Planned,
    /// Held at its start pan and tilt
    Fixed,
}

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub run: Run,
    mast: MastName,
    pub devices: DeviceKinds,
    pub reached: bool,
    pub stopped: Option<String>,
    /// Whether the wheels stalled, which in the simulator means that the body touched a rock.
    contact: bool,
    doubted_steps: usize,
    #[serde(flatten)]
    lead: Totals,
    pub masts: Masts<Totals>,
    pub path_length_m: f64,
    goal_miss_m: Option<f64>,
    pub rescans: usize,
    failed_hops: u32,
    retries: u32,
    pub overhead_found: Option<bool>,
    pub replay: Option<Replayed>,
    pub steps: Vec<StepRow>,
}

#[derive(Serialize)]
pub struct Replayed {
    pub same_decisions: bool,
    pub cut_off: bool,
}

/// The fixed ones are compared with only where every device is simulated.
#[derive(Serialize)]
pub struct Masts<T> {
    pub planned: T,
    fixed: Option<T>,
    fixed_steep: Option<T>,
}

#[derive(Clone, Copy, Serialize)]
pub struct Totals {
    pub drift_m: Option<f64>,
    pub failed_steps: usize,
}

impl Totals {
    pub fn millimetres(&self) -> String {
        self.drift_m.map_or("-".into(), |metres| format!("{:.1}", 1e3 * metres))
    }
}

#[derive(Serialize)]
pub struct StepRow {
    t_s: f64,
    pub distance_m: f64,
    #[serde(rename = "true")]
    pub truth: Option<PoseRow>,
    #[serde(flatten)]
    lead: EstimateRow,
    pub masts: Masts<EstimateRow>,
    #[serde(serialize_with = "in_words")]
    doubt: Option<Doubt>,
    pub looks: u32,
    failed_hops: u32,
    retries: u32,
    kept_scores: usize,
    pub cut_short: bool,
    pub compute_s: f64,
}

#[derive(Clone, Copy, Serialize)]
pub struct EstimateRow {
    pub estimated: PoseRow,
    pub pan_deg: f64,
    pub tilt_deg: f64,
    pub drift_m: Option<f64>,
    pub failed: bool,
    pub inliers: usize,
}

#[derive(Clone, Copy, Serialize)]
pub struct PoseRow {
    pub x_m: f64,
    pub y_m: f64,
    z_m: f64,
    pub heading_deg: f64,
}

fn in_words<S: serde::Serializer>(doubt: &Option<Doubt>, serializer: S) -> Result<S::Ok, S::Error> {
    doubt.map(|doubt| doubt.to_string()).serialize(serializer)
}

impl<T: Copy> Masts<T> {
    pub fn all(&self) -> Vec<T> {
        [self.planned].into_iter().chain(self.fixed).chain(self.fixed_steep).collect()
    }

    pub fn get(&self, name: MastName) -> T {
        self.fixed.filter(|_| name == MastName::Fixed).unwrap_or(self.planned)
    }

    fn of(planned: T, mut others: impl Iterator<Item = T>) -> Self {
        Self { planned, fixed: others.next(), fixed_steep: others.next() }
    }
}

impl PoseRow {
    fn of(Pose { x, y, heading }: Pose, z_m: f64) -> Self {
        Self { x_m: x, y_m: y, z_m, heading_deg: degrees(heading.sin().atan2(heading.cos())) }
    }

    fn distance(&self, other: &Self) -> f64 {
        (self.x_m - other.x_m).hypot(self.y_m - other.y_m).hypot(self.z_m - other.z_m)
    }
}

/// Where the simulated rover really is.
#[derive(Clone, Copy)]
pub struct Truth {
    pub pose: Pose,
    pub z: f64,
    /// Metres so far.
    pub driven: f64,
}

impl Truth {
    pub fn of(simulator: &Simulator) -> Self {
        let z = simulator.true_world_from_body().translation[2];
        Self { pose: simulator.true_pose(), z, driven: simulator.true_distance() }
    }
}

impl StepRow {
    pub fn new(stop: &Stop, truth: Option<Truth>, before: Option<&Self>, lead: MastName) -> Self {
        let driven = truth.map(|truth| truth.driven);
        let truth = truth.map(|truth| PoseRow::of(truth.pose, truth.z));
        let row = |it: &Estimate| {
            let estimated = PoseRow::of(it.world_from_body.flattened(), it.world_from_body.translation[2]);
            let pan_deg = degrees(it.pointing.pan);
            let tilt_deg = degrees(it.pointing.tilt);
            let drift_m = truth.map(|truth| estimated.distance(&truth));
            EstimateRow { estimated, pan_deg, tilt_deg, drift_m, failed: it.failed, inliers: it.inliers }
        };
        let masts = Masts::of(row(&stop.planned), stop.witnesses.iter().map(row));
        let reckoned = before.map_or(0.0, |it| it.distance_m + it.place().distance(&masts.planned.estimated));
        Self {
            t_s: stop.time.as_secs_f64(),
            distance_m: driven.unwrap_or(reckoned),
            truth,
            lead: masts.get(lead),
            masts,
            cut_short: stop.cut_short.is_some(),
            doubt: stop.planned.doubt,
            looks: stop.looks,
            failed_hops: stop.failed_hops,
            retries: stop.retries,
            kept_scores: stop.kept_scores,
            compute_s: stop.computing,
        }
    }

    /// The true pose if it is known, and otherwise the estimate.
    pub fn place(&self) -> PoseRow {
        self.truth.unwrap_or(self.masts.planned.estimated)
    }
}

impl Results {
    pub fn new(
        run: Run,
        mast: MastName,
        steps: Vec<StepRow>,
        goal: Option<[f64; 2]>,
        end: &End,
        config: &Config,
    ) -> Self {
        let last_retries = if let End::Failed(DriveError::Device { tries, .. }) = end { tries - 1 } else { 0 };
        let totals = |index: usize| Totals {
            drift_m: steps.last().and_then(|last| last.masts.all().get(index)?.drift_m),
            failed_steps: steps.iter().filter(|step| step.masts.all().get(index).is_some_and(|it| it.failed)).count(),
        };
        let masts = Masts::of(totals(0), (1..3).filter(|_| config.devices().are_all_simulated()).map(totals));
        let ends = steps.last().and_then(|last| last.truth).zip(goal);
        Self {
            run,
            mast,
            devices: config.devices(),
            reached: end.reason().is_none(),
            stopped: end.reason(),
            contact: matches!(end, End::Failed(DriveError::Device { device: "base", error: DeviceError::Stalled, .. })),
            doubted_steps: steps.iter().filter(|step| step.doubt.is_some()).count(),
            lead: masts.get(mast),
            masts,
            path_length_m: steps.last().map_or(0.0, |last| last.distance_m),
            goal_miss_m: ends.map(|(last, goal)| (last.x_m - goal[0]).hypot(last.y_m - goal[1])),
            rescans: steps.iter().skip(1).filter(|step| step.looks > 0).count(),
            failed_hops: steps.iter().map(|step| step.failed_hops).sum(),
            retries: steps.iter().map(|step| step.retries).sum::<u32>() + last_retries,
            overhead_found: None,
            replay: None,
            steps,
        }
    }

    /// One for each kind of doubt that any step had, and one if no step was measured.
    pub fn warnings(&self) -> Vec<String> {
        let warning = |doubt: Doubt| {
            let count = self.steps.iter().filter(|step| step.doubt == Some(doubt)).count();
            (count > 0).then(|| format!("on {count} of {} steps, {doubt}", self.steps.len() - 1))
        };
        let is_blind = self.steps.len() > 1 && self.masts.planned.failed_steps == self.steps.len() - 1;
        let blind = is_blind.then(|| "odometry failed on every step, so the estimate is the wheels' alone".into());
        [Doubt::FrozenCamera, Doubt::FixedInFrame, Doubt::FarFromWheels]
            .into_iter()
            .filter_map(warning)
            .chain(blind)
            .collect()
    }

    /// The masts' names for people.
    pub fn names(config: &Config) -> [String; 3] {
        let fixed = |tilt: f64| format!("Fixed at tilt {tilt}");
        [
            "Planned".into(),
            fixed(crate::common::output::degrees(config.start_pointing().tilt)),
            fixed(crate::common::output::degrees(config.mast_settings().tilt[1])),
        ]
    }

    pub fn outcome(&self) -> String {
        let steps = self.steps.len().saturating_sub(1);
        let Self { path_length_m, rescans, .. } = self;
        let ending = self.stopped.as_ref().map_or("reached its goal".into(), |reason| format!("stopped: {reason}"));
        let overhead = match self.overhead_found {
            Some(false) => " It did not find itself in the overhead image.",
            Some(true) => " It found itself in the overhead image.",
            None => "",
        };
        let replay = match &self.replay {
            Some(Replayed { same_decisions: true, .. }) => " This is a replay, and it made the same decisions.",
            _ => "",
        };
        let (rover, how) = match self.steps.first().is_some_and(|step| step.truth.is_some()) {
            _ if self.devices.are_all_simulated() => ("simulated rover", ""),
            true => ("simulated rover, with its mast's own driver,", ""),
            false => ("rover", " by its own estimate"),
        };
        format!(
            "The {rover} drove {path_length_m:.2} m{how} in {steps} steps, took extra frames on {rescans} of them, and {ending}.{overhead}{replay}"
        )
    }

    /// The true poses, or without them the estimates, make it a view list.
    pub fn csv(&self) -> Result<String> {
        let mut csv =
            "t_s,x_m,y_m,heading_deg,pan_deg,tilt_deg,estimated_x_m,estimated_y_m,drift_m,failed,inliers\n".to_owned();
        for step @ StepRow { t_s, lead, .. } in &self.steps {
            let EstimateRow { estimated, pan_deg, tilt_deg, drift_m, failed, inliers } = lead;
            let PoseRow { x_m, y_m, heading_deg, .. } = step.place();
            let drift_m = drift_m.map_or(String::new(), |it| it.to_string());
            write!(csv, "{t_s},{x_m},{y_m},{heading_deg},{pan_deg},{tilt_deg},")?;
            writeln!(csv, "{},{},{drift_m},{failed},{inliers}", estimated.x_m, estimated.y_m)?;
        }
        Ok(csv)
    }

    /// The true and the estimated route as lines, and each stop as a point at its estimate.
    pub fn geojson(&self, place: &Georeference) -> String {
        let mut layer = Layer::new(Some(place));
        let at = |pose: PoseRow| [pose.x_m, pose.y_m];
        layer.line("route", self.steps.iter().map(|step| at(step.lead.estimated)), self.lead);
        layer.line("truth", self.steps.iter().filter_map(|step| step.truth.map(at)), json!({}));
        for StepRow { t_s, lead: EstimateRow { estimated, pan_deg, tilt_deg, drift_m, failed, .. }, .. } in &self.steps
        {
            let properties = json!({
                "t_s": t_s, "heading_deg": estimated.heading_deg, "pan_deg": pan_deg, "tilt_deg": tilt_deg,
                "drift_m": drift_m, "failed": failed,
            });
            layer.point("view", at(*estimated), properties);
        }
        layer.text()
    }

    pub fn summary(&self, ground: &str, config: &Config) -> Result<String> {
        let mut text =
            format!("On {ground}. {}\n\n{:<18} {:>9} {:>13}\n", self.outcome(), "mast", "drift_mm", "failed_steps");
        for (name, totals) in Self::names(config).iter().zip(self.masts.all()) {
            writeln!(text, "{name:<18} {:>9} {:>13}", totals.millimetres(), totals.failed_steps)?;
        }
        let slowest = self.steps.iter().map(|step| step.compute_s).fold(0.0, f64::max);
        writeln!(text, "\nThe slowest step took {slowest:.2} s to compute on {}", self.run.device)?;
        if let cut @ 1.. = self.steps.iter().filter(|step| step.cut_short).count() {
            writeln!(text, "The deadline cut {cut} of the searches short")?;
        }
        Ok(text)
    }
}
