//! Defines the results of `viewcast drive`, and formats them as JSON, CSV, GeoJSON and text. In simulation, they
//! compare the odometry drift of the planner-pointed mast with that of two fixed masts.

use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;
use serde_json::json;
use viewcast_core::{Pointing, Pose};
use viewcast_formats::Georeference;
use viewcast_planners::drive::{DriveError, Estimate, OdometryWarning, Stop};

use super::{
    confidence::{Confidence, Prediction},
    recording::GroundTruth,
    rover::fixed_cameras,
    termination::Termination,
};
use crate::{
    common::{geojson::Layer, output::degrees, run::Run, table},
    config::{Config, DeviceKinds, Steer},
};

const CSV_COLUMNS: [&str; 11] = [
    "t_s",
    "x_m=pose/x_m",
    "y_m=pose/y_m",
    "heading_deg=pose/heading_deg",
    "pan_deg=mast/pan_deg",
    "tilt_deg=mast/tilt_deg",
    "estimated_x_m=mast/estimated/x_m",
    "estimated_y_m=mast/estimated/y_m",
    "drift_m=mast/drift_m",
    "failed=mast/failed",
    "inliers=mast/inliers",
];

#[derive(Clone, Copy, Default, PartialEq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum MastName {
    /// Pointed by the planner
    #[default]
    Planned,
    /// Held at its start pan and tilt
    Fixed,
}

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub run: Run,
    /// The mast whose figures appear at the top level of the JSON.
    mast: MastName,
    pub steer: Steer,
    /// The names of the fixed cameras that it steered among.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    cameras: Vec<String>,
    pub devices: DeviceKinds,
    pub reached: bool,
    pub stopped: Option<String>,
    /// Whether the wheels stalled, which in the simulator means that the body touched a rock.
    contact: bool,
    /// The steps on which visual odometry and the wheels disagreed.
    doubted_steps: usize,
    #[serde(flatten)]
    main_mast: Totals,
    pub masts: Masts<Totals>,
    pub path_length_m: f64,
    goal_miss_m: Option<f64>,
    /// The steps that took extra frames.
    pub rescans: usize,
    /// The number of frames on which odometry failed while the mast swung and the rover stood still.
    failed_hops: u32,
    retries: u32,
    pub overhead_found: Option<bool>,
    /// The steps that were those of a plan made beforehand, if there was one.
    pub steps_as_planned: Option<usize>,
    pub replay: Option<ReplayResult>,
    pub steps: Vec<StepRow>,
}

#[derive(Serialize)]
pub struct ReplayResult {
    pub same_decisions: bool,
    pub cut_off: bool,
}

/// A value for each mast. The fixed masts are baselines, which exist only if every device is simulated.
#[derive(Serialize)]
pub struct Masts<T> {
    pub planned: T,
    fixed: Option<T>,
    fixed_steep: Option<T>,
}

#[derive(Clone, Copy, Serialize)]
pub struct Totals {
    pub drift_m: Option<f64>,
    #[serde(flatten)]
    pub confidence: Confidence,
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
    main_mast: EstimateRow,
    pub masts: Masts<EstimateRow>,
    pub as_planned: bool,
    pub predicted: Option<Prediction>,
    #[serde(rename = "doubt", serialize_with = "as_text")]
    warning: Option<OdometryWarning>,
    /// The number of extra frames.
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fixed_camera: Option<usize>,
    pub drift_m: Option<f64>,
    #[serde(flatten)]
    pub confidence: Confidence,
    pub failed: bool,
    pub inliers: usize,
    step_error_m: Option<f64>,
}

#[derive(Clone, Copy, Serialize)]
pub struct PoseRow {
    pub x_m: f64,
    pub y_m: f64,
    z_m: f64,
    pub heading_deg: f64,
}

/// The name and the pointing of each fixed view that a simulated drive is compared with.
pub(super) fn baselines(config: &Config) -> Result<Vec<(String, Pointing)>> {
    let start = config.start_pointing();
    let at_tilt = |tilt: f64| (format!("Fixed at tilt {}", degrees(tilt)), Pointing { tilt, ..start });
    Ok(match config.steer() {
        Steer::Mast => vec![at_tilt(start.tilt), at_tilt(config.mast_settings().tilt[1])],
        Steer::Yaw => vec![("Facing its way".into(), start)],
        Steer::Cameras => {
            let first = &fixed_cameras(config)?[0];
            vec![(format!("{:?} alone", first.name), first.pointing())]
        }
    })
}

fn as_text<S: serde::Serializer>(warning: &Option<OdometryWarning>, serializer: S) -> Result<S::Ok, S::Error> {
    warning.map(|warning| warning.to_string()).serialize(serializer)
}

impl<T: Copy> Masts<T> {
    pub fn all(&self) -> Vec<T> {
        [self.planned].into_iter().chain(self.fixed).chain(self.fixed_steep).collect()
    }

    fn get(&self, name: MastName) -> T {
        self.fixed.filter(|_| name == MastName::Fixed).unwrap_or(self.planned)
    }

    fn new(planned: T, mut baselines: impl Iterator<Item = T>) -> Self {
        Self { planned, fixed: baselines.next(), fixed_steep: baselines.next() }
    }
}

impl PoseRow {
    fn new(Pose { x, y, heading }: Pose, z_m: f64) -> Self {
        Self { x_m: x, y_m: y, z_m, heading_deg: degrees(heading.sin().atan2(heading.cos())) }
    }

    fn distance(&self, other: &Self) -> f64 {
        (self.x_m - other.x_m).hypot(self.y_m - other.y_m).hypot(self.z_m - other.z_m)
    }
}

impl EstimateRow {
    fn new(estimate: &Estimate, true_pose: Option<PoseRow>) -> Self {
        let world_from_body = estimate.world_from_body;
        let estimated = PoseRow::new(world_from_body.flattened(), world_from_body.translation[2]);
        Self {
            estimated,
            pan_deg: degrees(estimate.pointing.pan),
            tilt_deg: degrees(estimate.pointing.tilt),
            fixed_camera: estimate.camera,
            drift_m: true_pose.map(|true_pose| estimated.distance(&true_pose)),
            confidence: Confidence::new(estimate, true_pose.map(|true_pose| [true_pose.x_m, true_pose.y_m])),
            failed: estimate.failed,
            inliers: estimate.inliers,
            step_error_m: estimate.step_error,
        }
    }
}

impl StepRow {
    pub(super) fn new(stop: &Stop, truth: Option<GroundTruth>, previous: Option<&Self>, main_mast: MastName) -> Self {
        let true_pose = truth.map(|truth| PoseRow::new(truth.pose, truth.z));
        let row = |estimate| EstimateRow::new(estimate, true_pose);
        let masts = Masts::new(row(&stop.planned), stop.witnesses.iter().map(row));
        let distance_m = match (truth, previous) {
            (Some(truth), _) => truth.distance,
            (None, Some(previous)) => previous.distance_m + previous.place().distance(&masts.planned.estimated),
            (None, None) => 0.0,
        };
        Self {
            t_s: stop.time.as_secs_f64(),
            distance_m,
            truth: true_pose,
            main_mast: masts.get(main_mast),
            masts,
            as_planned: stop.is_as_planned,
            predicted: stop.predicted.map(Prediction::from),
            cut_short: stop.cut_short.is_some(),
            warning: stop.planned.warning,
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
    pub(super) fn new(
        run: Run,
        mast: MastName,
        steps: Vec<StepRow>,
        goal: Option<[f64; 2]>,
        termination: &Termination,
        config: &Config,
    ) -> Self {
        let devices = config.devices();
        let steer = config.steer();
        let cameras = config.view_settings().cameras.into_iter().filter(|_| steer == Steer::Cameras);
        let totals = |index: usize| {
            let estimate = |step: &StepRow| step.masts.all().get(index).copied();
            let last = steps.last().and_then(estimate);
            Totals {
                drift_m: last.and_then(|last| last.drift_m),
                confidence: last.map(|last| last.confidence).unwrap_or_default(),
                failed_steps: steps.iter().filter_map(estimate).filter(|estimate| estimate.failed).count(),
            }
        };
        let baseline_count = if devices.are_all_simulated() { baselines(config).map_or(0, |all| all.len()) } else { 0 };
        let masts = Masts::new(totals(0), (1..=baseline_count).map(totals));

        let true_end = steps.last().and_then(|last| last.truth);
        let final_retries = match termination {
            Termination::Failed(DriveError::Device { tries, .. }) => tries - 1,
            _ => 0,
        };
        Self {
            run,
            mast,
            steer,
            cameras: cameras.map(|fixed| fixed.name).collect(),
            devices,
            reached: termination.reason().is_none(),
            stopped: termination.reason(),
            contact: termination.has_base_stalled(),
            doubted_steps: steps.iter().filter(|step| step.warning.is_some()).count(),
            main_mast: masts.get(mast),
            masts,
            path_length_m: steps.last().map_or(0.0, |last| last.distance_m),
            goal_miss_m: true_end.zip(goal).map(|(end, [x, y])| (end.x_m - x).hypot(end.y_m - y)),
            rescans: steps.iter().skip(1).filter(|step| step.looks > 0).count(),
            failed_hops: steps.iter().map(|step| step.failed_hops).sum(),
            retries: steps.iter().map(|step| step.retries).sum::<u32>() + final_retries,
            overhead_found: None,
            steps_as_planned: None,
            replay: None,
            steps,
        }
    }

    /// The number of steps. The first row is the starting pose, and is not counted.
    fn step_count(&self) -> usize {
        self.steps.len().saturating_sub(1)
    }

    /// Returns a message for each kind of odometry warning that occurred, and one if odometry never succeeded.
    pub fn warnings(&self) -> Vec<String> {
        let total = self.step_count();
        let mut warnings = Vec::new();
        let mut doubts: Vec<OdometryWarning> = self.steps.iter().filter_map(|step| step.warning).collect();
        doubts.sort_by_key(|&kind| kind as u8);
        for alike in doubts.chunk_by(PartialEq::eq) {
            warnings.push(format!("on {} of {total} steps, {}", alike.len(), alike[0]));
        }
        if total > 0 && self.masts.planned.failed_steps == total {
            warnings.push("odometry failed on every step, so the estimate is the wheels' alone".into());
        }
        warnings
    }

    /// The masts' labels, in the order of [`Masts::all`].
    pub fn names(config: &Config) -> Result<Vec<String>> {
        Ok(["Planned".into()].into_iter().chain(baselines(config)?.into_iter().map(|(name, _)| name)).collect())
    }

    /// How the drive went, in a sentence or two.
    pub fn outcome(&self) -> String {
        let has_truth = self.steps.first().is_some_and(|step| step.truth.is_some());
        let (rover, basis) = if self.devices.are_all_simulated() {
            ("simulated rover", "")
        } else if has_truth {
            ("simulated rover, with its mast's own driver,", "")
        } else {
            ("rover", " by its own estimate")
        };
        let ending = self.stopped.as_ref().map_or("reached its goal".into(), |reason| format!("stopped: {reason}"));
        let mut text = format!(
            "The {rover} drove {:.2} m{basis} in {} steps, took extra frames on {} of them, and {ending}.",
            self.path_length_m,
            self.step_count(),
            self.rescans
        );

        if let Some(count) = self.steps_as_planned {
            text += &format!(" {count} of the steps were the given plan's.");
        }
        text += match self.overhead_found {
            Some(false) => " It did not find itself in the overhead image.",
            Some(true) => " It found itself in the overhead image.",
            None => "",
        };
        if self.replay.as_ref().is_some_and(|replay| replay.same_decisions) {
            text += " This is a replay, and it made the same decisions.";
        }
        text
    }

    /// Formats the steps as CSV, with the true poses or else the estimates. The file is also valid input for `--views`.
    pub fn csv(&self) -> Result<String> {
        let rows = self.steps.iter().map(|step| json!({"t_s": step.t_s, "pose": step.place(), "mast": step.main_mast}));
        let camera = (self.steer == Steer::Cameras).then_some("fixed_camera=mast/fixed_camera");
        table::csv(rows, &CSV_COLUMNS.into_iter().chain(camera).collect::<Vec<_>>(), None)
    }

    /// The true and the estimated route as lines, and each stop as a point at its estimate.
    pub fn geojson(&self, georeference: &Georeference) -> String {
        let mut layer = Layer::new(Some(georeference));
        let position = |pose: PoseRow| [pose.x_m, pose.y_m];
        let Totals { drift_m, confidence, failed_steps } = self.main_mast;
        let totals =
            json!({"drift_m": drift_m, "expected_drift_m": confidence.expected_drift_m, "failed_steps": failed_steps});
        layer.line("route", self.steps.iter().map(|step| position(step.main_mast.estimated)), totals);
        layer.line("truth", self.steps.iter().filter_map(|step| step.truth.map(position)), json!({}));

        for step in &self.steps {
            let EstimateRow { estimated, pan_deg, tilt_deg, drift_m, failed, .. } = step.main_mast;
            let properties = json!({
                "t_s": step.t_s, "heading_deg": estimated.heading_deg, "pan_deg": pan_deg, "tilt_deg": tilt_deg,
                "drift_m": drift_m, "failed": failed,
            });
            layer.point("view", position(estimated), properties);
        }
        layer.text()
    }

    pub fn summary(&self, ground_name: &str, config: &Config) -> Result<String> {
        let mut text = format!("On {ground_name}. {}\n\n", self.outcome());
        writeln!(
            text,
            "{:<18} {:>9} {:>13} {:>12}",
            if self.steer == Steer::Mast { "mast" } else { "steering" },
            "drift_mm",
            "failed_steps",
            "expected_mm"
        )?;
        for (name, totals) in Self::names(config)?.iter().zip(self.masts.all()) {
            let expected = totals.confidence.millimetres();
            writeln!(text, "{name:<18} {:>9} {:>13} {expected:>12}", totals.millimetres(), totals.failed_steps)?;
        }

        let slowest = self.steps.iter().map(|step| step.compute_s).fold(0.0, f64::max);
        writeln!(text, "\nThe slowest step took {slowest:.2} s to compute on {}", self.run.device)?;
        let cut_short = self.steps.iter().filter(|step| step.cut_short).count();
        if cut_short > 0 {
            writeln!(text, "The deadline cut {cut_short} of the searches short")?;
        }
        Ok(text)
    }
}
