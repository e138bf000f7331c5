//! Defines the results of `viewcast inspect`, a simulated underwater inspection: which points of the structure each
//! sensor saw, the vehicle's path, and whether it kept its clearance (the minimum distance from the structure).

use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;
use viewcast_core::{Cloud, Pose3, argument};
use viewcast_formats::encode_cloud;
use viewcast_planners::inspect::{InspectSettings, Mode, Planner, Step};
use viewcast_sim::Swimmer;

use super::{
    settings::{InspectOptions, Sensor},
    world::World,
};
use crate::common::{
    columns::{Table, rows},
    output::{Folder, degrees},
    rows::Seconds,
    run::Run,
    table,
};

/// The colour of the points that each sensor saw. Any further sensors share the last one.
pub const SENSOR_COLOURS: [[u8; 3]; 5] =
    [[255, 176, 0], [56, 160, 255], [70, 214, 130], [224, 110, 240], [150, 235, 235]];

/// The fraction of the clearance that errors in following a path may use up.
const MAX_CLEARANCE_LOST: f64 = 1.0 / 3.0;

/// A finished run of the simulated robot.
pub struct Dive {
    pub steps: Vec<Step>,
    pub swimmer: Swimmer,
    pub current: [f64; 3],
    pub reached: bool,
}

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub run: Run,
    pub mode: Mode,
    pub reached: bool,
    pub elapsed_s: f64,
    pub path_length_m: f64,
    pub clearance_m: f64,
    pub points: usize,
    pub seen_fraction: f64,
    pub front_seen_fraction: f64,
    pub sensors: Vec<SensorRow>,
    pub goal_m: [f64; 3],
    pub current_m_s: [f64; 3],
    pub blind_s: f64,
    pub replans: usize,
    pub restarts: usize,
    pub escapes: usize,
    pub replan_s: Option<Seconds>,
    pub most_returns: usize,
    pub objectives: Vec<ObjectiveRow>,
    pub waypoints: Vec<WaypointRow>,
    /// For each point, a mask with one bit for each sensor that saw it.
    #[serde(skip)]
    pub seen: Vec<u32>,
}

rows! {
    #[derive(Serialize)]
    pub struct SensorRow {
        pub name: String,
        pub seen_fraction: f64,
    }

    #[derive(Serialize)]
    pub struct ObjectiveRow {
        pub x_m: f64,
        pub y_m: f64,
        pub z_m: f64,
        pub seen: bool,
    }

    #[derive(Serialize)]
    pub struct WaypointRow {
        pub t_s: f64,
        pub x_m: f64,
        pub y_m: f64,
        pub z_m: f64,
        pub yaw_deg: f64,
        pub pitch_deg: f64,
    }
}

/// Returns the index in `SENSOR_COLOURS` of the first sensor in a point's bit mask, or `None` if no sensor saw it.
pub fn colour_number(sensors: u32) -> Option<usize> {
    (sensors != 0).then(|| (sensors.trailing_zeros() as usize).min(SENSOR_COLOURS.len() - 1))
}

pub fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2])
}

impl Results {
    pub fn new(
        run: Run,
        World { structure, start, mission, .. }: &World,
        Dive { steps, swimmer, current, reached }: &Dive,
        planner: &Planner,
        settings: &InspectSettings,
        InspectOptions { sensors, .. }: &InspectOptions,
    ) -> Self {
        let points = structure.cloud().points().len();
        let mut seen = vec![0; points];
        for sensor in 0..sensors.len() {
            for (mask, is_seen) in seen.iter_mut().zip(swimmer.seen_by(sensor)) {
                *mask |= u32::from(is_seen) << sensor;
            }
        }
        let seen_fraction = |by: u32| seen.iter().filter(|&&mask| mask & by != 0).count() as f64 / points as f64;
        let sensor_row = |(index, sensor): (usize, &Sensor)| SensorRow {
            name: sensor.name.clone(),
            seen_fraction: seen_fraction(1 << index),
        };

        let track: Vec<_> =
            [(0.0, *start)].into_iter().chain(steps.iter().map(|step| (step.time, step.pose))).collect();
        let waypoint = |&(t_s, Pose3 { position: [x_m, y_m, z_m], yaw, pitch, .. })| WaypointRow {
            t_s,
            x_m,
            y_m,
            z_m,
            yaw_deg: degrees(yaw),
            pitch_deg: degrees(pitch),
        };

        let plans = || steps.iter().filter_map(|step| step.plan.as_ref());
        let mut replan_s: Vec<_> = steps.iter().filter(|step| step.plan.is_some()).map(|step| step.computing).collect();
        let objectives = mission.objectives.iter().flat_map(Cloud::points).zip(planner.objectives_seen());

        Self {
            run,
            mode: settings.mode,
            reached: *reached,
            elapsed_s: steps.last().map_or(0.0, |step| step.time),
            path_length_m: track.windows(2).fold(0.0, |sum, leg| sum + distance(leg[0].1.position, leg[1].1.position)),
            clearance_m: swimmer.clearance(),
            points,
            seen_fraction: seen_fraction(u32::MAX),
            front_seen_fraction: seen_fraction(1),
            sensors: sensors.iter().enumerate().map(sensor_row).collect(),
            goal_m: mission.goal,
            current_m_s: *current,
            blind_s: steps.iter().filter(|step| step.is_blind).count() as f64 * settings.scan_period,
            replans: replan_s.len(),
            restarts: plans().filter(|plan| plan.was_restarted).count(),
            escapes: plans().filter(|plan| plan.escape.is_some()).count(),
            replan_s: Seconds::of(&mut replan_s),
            most_returns: steps.iter().map(|step| step.returns).max().unwrap_or(0),
            objectives: objectives.map(|(&[x_m, y_m, z_m], seen)| ObjectiveRow { x_m, y_m, z_m, seen }).collect(),
            waypoints: track.iter().map(waypoint).collect(),
            seen,
        }
    }

    pub fn tables(&self) -> Vec<Table> {
        vec![
            Table::new("/sensors", &self.sensors),
            Table::new("/objectives", &self.objectives),
            Table::new("/waypoints", &self.waypoints),
        ]
    }

    /// The headline figures with their labels, for the summary and the report.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let by_sensor =
            self.sensors.iter().map(|row| format!("{} {:.1}%", row.name.escape_debug(), 100.0 * row.seen_fraction));
        let ending = if self.reached { "" } else { ", short of the goal" };
        let mut facts = vec![
            ("Seen", format!("{:.1}% of {} points", 100.0 * self.seen_fraction, self.points)),
            ("By each sensor", by_sensor.collect::<Vec<_>>().join(", ")),
            ("Path", format!("{:.1} m in {:.0} s{ending}", self.path_length_m, self.elapsed_s)),
            ("Least clearance", format!("{:.2} m", self.clearance_m)),
        ];
        if !self.objectives.is_empty() {
            let seen = self.objectives.iter().filter(|objective| objective.seen).count();
            facts.push(("Objectives seen", format!("{seen} of {}", self.objectives.len())));
        }
        if let Some(Seconds { median, longest }) = &self.replan_s {
            let times = format!("in {:.1} ms at the median and {:.0} at most", 1e3 * median, 1e3 * longest);
            facts.push(("Replans", format!("{}, {times}", self.replans)));
        }
        facts
    }

    pub fn summary(&self) -> Result<String> {
        let mut text = format!("Simulated a dive in {:.1} s on {}\n", self.run.timing.compute_s, self.run.device);
        self.facts().into_iter().try_for_each(|(name, value)| writeln!(text, "{name:<16} {value}"))?;
        Ok(text)
    }

    /// Returns a message if the robot came too close to the structure, or left the allowed range of z.
    pub fn clearance_violation(&self, clearance: f64, [low, high]: [f64; 2]) -> Option<String> {
        let allowed = MAX_CLEARANCE_LOST * clearance;
        if self.clearance_m < clearance - allowed {
            let metres = (self.clearance_m * 100.0).floor() / 100.0;
            return Some(format!(
                "the robot broke its clearance: it came within {metres} m of the structure, and inspect.clearance_m \
                 is {clearance}"
            ));
        }

        let outside = self.waypoints.iter().map(|row| (low - row.z_m).max(row.z_m - high)).fold(0.0, f64::max);
        (outside > allowed).then(|| {
            format!(
                "the robot broke its clearance: it went {outside:.2} m outside z = {low:.2} to {high:.2} ({})",
                argument("heights")
            )
        })
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.blind_s > 0.1 * self.elapsed_s {
            let seconds = self.blind_s;
            warnings.push(format!(
                "for {seconds:.0} s a current or a knock had the robot beside water that it had not seen"
            ));
        }
        let missed = self.objectives.iter().filter(|objective| !objective.seen).count();
        if missed > 0 {
            warnings.push(format!("{missed} of the {} objectives were not seen", self.objectives.len()));
        }
        if self.seen_fraction == 0.0 && self.path_length_m > 1.0 {
            warnings.push("no sensor saw any of the structure; is the cloud in metres, and near the path?".into());
        }
        warnings
    }

    pub fn write(&self, folder: &Folder, cloud: &Cloud) -> Result<()> {
        let points = cloud.points().iter().zip(&self.seen);
        let seen: Vec<_> =
            points.filter_map(|(&point, &mask)| Some((point, SENSOR_COLOURS[colour_number(mask)?], mask))).collect();
        let columns = ["t_s", "x_m", "y_m", "z_m", "yaw_deg", "pitch_deg"];

        folder.write_json("inspect.json", self)?;
        folder.write("path.csv", table::csv(&self.waypoints, &columns, None)?)?;
        folder.write("seen.ply", encode_cloud(&seen))
    }
}
