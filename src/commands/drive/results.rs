//! `drive.json`, and the same as a table and in words.

use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;
use viewcast::{
    Pose,
    drive::{Drive, DriveError, Estimate, Stop},
    sim::Simulator,
};

use crate::{config::Config, output::degrees, setup::Run};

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
    pub reached: bool,
    pub stopped: Option<String>,
    #[serde(flatten)]
    lead: Totals,
    pub masts: Masts<Totals>,
    pub distance_m: f64,
    goal_miss_m: Option<f64>,
    pub rescans: usize,
    failed_hops: u32,
    retries: u32,
    overhead_found: Option<bool>,
    pub steps: Vec<StepRow>,
}

#[derive(Serialize)]
pub struct Masts<T> {
    planned: T,
    fixed: T,
    fixed_steep: T,
}

#[derive(Clone, Copy, Serialize)]
pub struct Totals {
    drift_m: Option<f64>,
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
    pub truth: PoseRow,
    #[serde(flatten)]
    lead: EstimateRow,
    pub masts: Masts<EstimateRow>,
    pub looks: u32,
    failed_hops: u32,
    retries: u32,
    kept_scores: usize,
    pub compute_s: f64,
}

#[derive(Clone, Copy, Serialize)]
pub struct EstimateRow {
    pub estimated: PoseRow,
    pub pan_deg: f64,
    pub tilt_deg: f64,
    pub drift_m: f64,
    pub failed: bool,
    inliers: usize,
}

#[derive(Clone, Copy, Serialize)]
pub struct PoseRow {
    pub x_m: f64,
    pub y_m: f64,
    z_m: f64,
    pub heading_deg: f64,
}

impl<T: Copy> Masts<T> {
    pub fn all(&self) -> [T; 3] {
        [self.planned, self.fixed, self.fixed_steep]
    }

    fn of([planned, fixed, fixed_steep]: [T; 3]) -> Self {
        Self { planned, fixed, fixed_steep }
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

impl StepRow {
    pub fn new(stop: &Stop, simulator: &Simulator, lead: MastName) -> Self {
        let truth = PoseRow::of(simulator.true_pose(), 0.0);
        let rows = [&stop.planned, &stop.witnesses[0], &stop.witnesses[1]].map(|it: &Estimate| {
            let estimated = PoseRow::of(it.world_from_body.flattened(), it.world_from_body.translation[2]);
            let (pan_deg, tilt_deg) = (degrees(it.pointing.pan), degrees(it.pointing.tilt));
            EstimateRow {
                estimated,
                pan_deg,
                tilt_deg,
                drift_m: estimated.distance(&truth),
                failed: it.failed,
                inliers: it.inliers,
            }
        });
        Self {
            t_s: stop.time.as_secs_f64(),
            distance_m: simulator.true_distance(),
            truth,
            lead: rows[lead as usize],
            masts: Masts::of(rows),
            looks: stop.looks,
            failed_hops: stop.failed_hops,
            retries: stop.retries,
            kept_scores: stop.kept_scores,
            compute_s: stop.computing.as_secs_f64(),
        }
    }
}

impl Results {
    pub fn new(
        run: Run,
        mast: MastName,
        steps: Vec<StepRow>,
        goal: [f64; 2],
        drive: &Drive,
        fault: Option<&DriveError>,
    ) -> Self {
        let last_retries = if let Some(DriveError::Device { tries, .. }) = fault { tries - 1 } else { 0 };
        let totals = [0, 1, 2].map(|index| Totals {
            drift_m: steps.last().map(|last| last.masts.all()[index].drift_m),
            failed_steps: steps.iter().filter(|step| step.masts.all()[index].failed).count(),
        });
        Self {
            run,
            mast,
            reached: fault.is_none(),
            stopped: fault.map(ToString::to_string),
            lead: totals[mast as usize],
            masts: Masts::of(totals),
            distance_m: steps.last().map_or(0.0, |last| last.distance_m),
            goal_miss_m: steps.last().map(|last| (last.truth.x_m - goal[0]).hypot(last.truth.y_m - goal[1])),
            rescans: steps.iter().skip(1).filter(|step| step.looks > 0).count(),
            failed_hops: steps.iter().map(|step| step.failed_hops).sum(),
            retries: steps.iter().map(|step| step.retries).sum::<u32>() + last_retries,
            overhead_found: drive.has_found_overhead(),
            steps,
        }
    }

    /// The masts' names for people.
    pub fn names(config: &Config) -> [String; 3] {
        let fixed = |tilt: f64| format!("Fixed at tilt {tilt}");
        ["Planned".into(), fixed(config.mast.start_tilt_deg), fixed(config.mast.tilt_deg.0[1])]
    }

    pub fn outcome(&self) -> String {
        let (steps, Self { distance_m, rescans, .. }) = (self.steps.len().saturating_sub(1), self);
        let ending = self.stopped.as_ref().map_or("reached its goal".into(), |reason| format!("stopped: {reason}"));
        let overhead = match self.overhead_found {
            Some(false) => " It did not find itself in the overhead image.",
            Some(true) => " It found itself in the overhead image.",
            None => "",
        };
        format!(
            "The simulated rover drove {distance_m:.2} m in {steps} steps, looked round on {rescans}, and {ending}.{overhead}"
        )
    }

    /// The true poses make it a view list.
    pub fn csv(&self) -> Result<String> {
        let mut csv =
            "t_s,x_m,y_m,heading_deg,pan_deg,tilt_deg,estimated_x_m,estimated_y_m,drift_m,failed,inliers\n".to_owned();
        for StepRow { t_s, truth: PoseRow { x_m, y_m, heading_deg, .. }, lead, .. } in &self.steps {
            let EstimateRow { estimated, pan_deg, tilt_deg, drift_m, failed, inliers } = lead;
            write!(csv, "{t_s},{x_m},{y_m},{heading_deg},{pan_deg},{tilt_deg},")?;
            writeln!(csv, "{},{},{drift_m},{failed},{inliers}", estimated.x_m, estimated.y_m)?;
        }
        Ok(csv)
    }

    pub fn summary(&self, ground: &str, config: &Config) -> Result<String> {
        let mut text =
            format!("On {ground}. {}\n\n{:<18} {:>9} {:>13}\n", self.outcome(), "mast", "drift_mm", "failed_steps");
        for (name, totals) in Self::names(config).iter().zip(self.masts.all()) {
            writeln!(text, "{name:<18} {:>9} {:>13}", totals.millimetres(), totals.failed_steps)?;
        }
        let slowest = self.steps.iter().map(|step| step.compute_s).fold(0.0, f64::max);
        writeln!(text, "\nThe slowest step took {slowest:.2} s to compute on {}", self.run.device)?;
        Ok(text)
    }
}
