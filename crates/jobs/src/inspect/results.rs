use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;
use viewcast_core::{Cloud, Pose3};
use viewcast_formats::encode_cloud;
use viewcast_planners::inspect::{Mission, Mode, Planner, Step};
use viewcast_sim::Swimmer;

use crate::{
    common::{
        output::{Folder, degrees},
        rows::Seconds,
        run::Run,
    },
    config::Config,
};

/// The last serves every later sensor too.
pub const SENSOR_COLOURS: [[u8; 3]; 5] =
    [[255, 176, 0], [56, 160, 255], [70, 214, 130], [224, 110, 240], [150, 235, 235]];

/// The share of the clearance that errors in following a path may use up.
const MAX_CLEARANCE_LOST: f64 = 1.0 / 3.0;

/// What a run left behind.
pub struct Dive<'a> {
    pub start: Pose3,
    pub steps: &'a [Step],
    pub swimmer: &'a Swimmer,
    /// In the structure.
    pub points: usize,
    pub mission: &'a Mission,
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
    /// For each point, a bit for each sensor.
    #[serde(skip)]
    pub seen: Vec<u32>,
}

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

/// A point takes the colour of the first sensor in the list that saw it.
pub fn colour_number(sensors: u32) -> Option<usize> {
    (sensors != 0).then(|| (sensors.trailing_zeros() as usize).min(SENSOR_COLOURS.len() - 1))
}

pub fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2])
}

impl Results {
    pub fn new(run: Run, dive: &Dive<'_>, planner: &Planner, config: &Config) -> Result<Self> {
        let &Dive { start, steps, swimmer, points, mission, reached } = dive;
        let track: Vec<_> = [(0.0, start)].into_iter().chain(steps.iter().map(|step| (step.time, step.pose))).collect();
        let mut seen = vec![0; points];
        let plans = || steps.iter().filter_map(|step| step.plan.as_ref());
        let listed_sensors = config.get::<super::settings::InspectOptions>().sensors;
        for sensor in 0..listed_sensors.len() {
            seen.iter_mut().zip(swimmer.seen_by(sensor)).for_each(|(all, own)| *all |= u32::from(own) << sensor);
        }
        let share = |sensors: u32| seen.iter().filter(|&&own| own & sensors != 0).count() as f64 / seen.len() as f64;
        let sensors = listed_sensors.iter().enumerate();
        let given = mission.objectives.iter().flat_map(Cloud::points).zip(planner.objectives_seen());
        let waypoint = |&(t_s, Pose3 { position: [x_m, y_m, z_m], yaw, pitch, .. })| WaypointRow {
            t_s,
            x_m,
            y_m,
            z_m,
            yaw_deg: degrees(yaw),
            pitch_deg: degrees(pitch),
        };
        Ok(Self {
            run,
            mode: config.get::<viewcast_planners::inspect::InspectSettings>().mode,
            reached,
            elapsed_s: steps.last().map_or(0.0, |step| step.time),
            path_length_m: track.windows(2).fold(0.0, |sum, leg| sum + distance(leg[0].1.position, leg[1].1.position)),
            clearance_m: swimmer.clearance(),
            points,
            seen_fraction: share(u32::MAX),
            front_seen_fraction: share(1),
            sensors: sensors
                .map(|(at, it)| SensorRow { name: it.name.clone(), seen_fraction: share(1 << at) })
                .collect(),
            goal_m: mission.goal,
            current_m_s: config.swimmer_settings()?.current,
            blind_s: steps.iter().filter(|step| step.is_blind).count() as f64
                * config.get::<viewcast_planners::inspect::InspectSettings>().scan_period,
            replans: plans().count(),
            restarts: plans().filter(|plan| plan.was_restarted).count(),
            escapes: plans().filter(|plan| plan.escape.is_some()).count(),
            replan_s: Seconds::of(
                &mut steps.iter().filter(|it| it.plan.is_some()).map(|it| it.computing).collect::<Vec<_>>(),
            ),
            most_returns: steps.iter().map(|step| step.returns).max().unwrap_or(0),
            objectives: given.map(|(&[x_m, y_m, z_m], seen)| ObjectiveRow { x_m, y_m, z_m, seen }).collect(),
            waypoints: track.iter().map(waypoint).collect(),
            seen,
        })
    }

    /// Each with its name.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let each = self.sensors.iter().map(|it| format!("{} {:.1}%", it.name.escape_debug(), 100.0 * it.seen_fraction));
        let ending = if self.reached { "" } else { ", short of the goal" };
        let mut facts = vec![
            ("Seen", format!("{:.1}% of {} points", 100.0 * self.seen_fraction, self.points)),
            ("By each sensor", each.collect::<Vec<_>>().join(", ")),
            ("Path", format!("{:.1} m in {:.0} s{ending}", self.path_length_m, self.elapsed_s)),
            ("Least clearance", format!("{:.2} m", self.clearance_m)),
        ];
        if !self.objectives.is_empty() {
            let seen = self.objectives.iter().filter(|objective| objective.seen).count();
            facts.push(("Objectives seen", format!("{seen} of {}", self.objectives.len())));
        }
        facts.extend(self.replan_s.as_ref().map(|Seconds { median, longest }| {
            (
                "Replans",
                format!("{}, in {:.1} ms at the median and {:.0} at most", self.replans, 1e3 * median, 1e3 * longest),
            )
        }));
        facts
    }

    pub fn summary(&self) -> Result<String> {
        let mut text = format!("Simulated a dive in {:.1} s on {}\n", self.run.timing.compute_s, self.run.device);
        self.facts().into_iter().try_for_each(|(name, value)| writeln!(text, "{name:<16} {value}"))?;
        Ok(text)
    }

    /// How the robot broke its clearance or its heights, if it did.
    pub fn breach(&self, clearance: f64, [low, high]: [f64; 2]) -> Option<String> {
        let allowed = MAX_CLEARANCE_LOST * clearance;
        if self.clearance_m < clearance - allowed {
            let metres = (self.clearance_m * 100.0).floor() / 100.0;
            return Some(format!(
                "the robot broke its clearance: it came within {metres} m of the structure, and inspect.clearance_m \
                 is {clearance}"
            ));
        }
        let outside = self.waypoints.iter().map(|it| (low - it.z_m).max(it.z_m - high)).fold(0.0, f64::max);
        (outside > allowed).then(|| {
            format!(
                "the robot broke its clearance: it went {outside:.2} m outside z = {low:.2} to {high:.2} (--heights)"
            )
        })
    }

    /// What a reader must not overlook.
    pub fn warnings(&self) -> Vec<String> {
        let blind_s = self.blind_s;
        let missed = self.objectives.iter().filter(|objective| !objective.seen).count();
        let warnings = [
            (
                blind_s > 0.1 * self.elapsed_s,
                format!("for {blind_s:.0} s a current or a knock had the robot beside water that it had not seen"),
            ),
            (missed > 0, format!("{missed} of the {} objectives were not seen", self.objectives.len())),
            (
                self.seen_fraction == 0.0 && self.path_length_m > 1.0,
                "no sensor saw any of the structure; is the cloud in metres, and near the way?".into(),
            ),
        ];
        warnings.into_iter().filter_map(|(holds, warning)| holds.then_some(warning)).collect()
    }

    pub fn write(&self, folder: &Folder, cloud: &Cloud) -> Result<()> {
        let mut path = String::from("t_s,x_m,y_m,z_m,yaw_deg,pitch_deg\n");
        for WaypointRow { t_s, x_m, y_m, z_m, yaw_deg, pitch_deg } in &self.waypoints {
            writeln!(path, "{t_s},{x_m},{y_m},{z_m},{yaw_deg},{pitch_deg}")?;
        }
        let points = cloud.points().iter().zip(&self.seen);
        let seen =
            points.filter_map(|(&place, &sensors)| Some((place, SENSOR_COLOURS[colour_number(sensors)?], sensors)));
        folder.write_json("inspect.json", self)?;
        folder.write("path.csv", path)?;
        folder.write("seen.ply", encode_cloud(&seen.collect::<Vec<_>>()))
    }
}
