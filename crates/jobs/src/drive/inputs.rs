//! Defines and checks the command-line arguments of `viewcast drive`, which runs a real or simulated rover that maps
//! the ground and points its camera mast as it goes.

use std::{path::PathBuf, time::Duration};

use anyhow::{Result, bail};
use viewcast_engine::{BackendChoice, EngineSettings};
use viewcast_planners::mast::Metric;

use super::{results::MastName, stored_plan};
use crate::{
    common::{
        Caller,
        arguments::{METRICS, one_of, point, seconds},
        error::BadInput,
        ground::Frames,
        steering::SteeringInputs,
    },
    config::{BaseKind, Config, DeviceKinds, MastKind, Steer},
};

/// Flags that `--replay` rejects, because the recording already fixes their values.
const CONFLICTS_WITH_REPLAY: [&str; 13] = [
    "yard", "map", "path", "plan", "start", "goal", "overhead", "belief", "record", "deadline", "camera", "steer",
    "cameras",
];

#[derive(clap::Args, Default)]
#[group(skip)]
pub struct Inputs {
    /// Which built-in simulated terrain to drive on [default: 0]
    #[arg(long, value_name = "0..9", conflicts_with = "map", value_parser = clap::value_parser!(u8).range(..=9))]
    pub yard: Option<u8>,
    /// An image of the ground for the simulator, in place of a yard. The rover is not given it
    #[arg(long, value_name = "FILE")]
    pub map: Option<PathBuf>,
    /// That ground's heights: GeoTIFF, PDS3 or a NumPy array [default: flat ground]
    #[arg(long, value_name = "FILE", requires = "map")]
    pub dem: Option<PathBuf>,
    /// The width of one of the map's pixels on the ground
    #[arg(long, value_name = "METRES", requires = "map", allow_negative_numbers = true)]
    pub resolution: Option<f64>,
    /// The position of the map's lower-left corner in metres [default: what its files say, or 0,0]
    #[arg(long, value_name = "X,Y", requires = "map", value_parser = point, allow_hyphen_values = true)]
    pub origin: Option<[f64; 2]>,
    /// A path to follow (CSV, TUM, KITTI, GeoJSON or MCAP), in place of a route that the rover plans
    #[arg(long, value_name = "FILE", conflicts_with_all = ["start", "goal"])]
    pub path: Option<PathBuf>,
    /// The recording's topic, or the GeoJSON's line, that holds the path [default: the odometry]
    #[arg(long, value_name = "TOPIC", requires = "path")]
    pub path_topic: Option<String>,
    /// Carry out a plan.json, a route.json or a list of views, and mend it where the ground proves otherwise
    #[arg(long, value_name = "FILE", conflicts_with_all = ["path", "start", "goal"])]
    pub plan: Option<PathBuf>,
    /// Where the rover starts, facing the goal
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    pub start: Option<[f64; 2]>,
    /// Where the rover should end
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    pub goal: Option<[f64; 2]>,
    /// Start the map from an orbital or copter image, located by alignment. Without a file, the simulator renders one
    #[arg(long, value_name = "FILE", num_args = 0..=1)]
    pub overhead: Option<Option<PathBuf>>,
    /// The width of one of that image's pixels on the ground
    #[arg(long, value_name = "METRES", requires = "overhead", allow_negative_numbers = true)]
    pub overhead_resolution: Option<f64>,
    /// Start from the map.belief that an earlier drive wrote
    #[arg(long, value_name = "FILE")]
    pub belief: Option<PathBuf>,
    #[command(flatten)]
    pub frames: Frames,
    #[command(flatten)]
    pub steering: SteeringInputs,
    /// Whose odometry gives a simulation's main figures. Both masts are measured at the same stops of one drive
    #[arg(long, value_enum, default_value = "planned")]
    pub mast: MastName,
    /// Write the results, the map, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Also write run.mcap there, with every frame, reading and plan
    #[arg(long, requires = "out")]
    pub record: bool,
    /// Run the planner again on a recording, with its settings, and check that it makes the same decisions
    #[arg(long, value_name = "MCAP", conflicts_with_all = CONFLICTS_WITH_REPLAY)]
    pub replay: Option<PathBuf>,
    /// How long a step may compute. It then takes its best plan so far
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub deadline: Option<Duration>,
    /// What each plan minimises [default: drift]
    #[arg(long, value_parser = one_of(METRICS), ignore_case = true)]
    pub metric: Option<Metric>,
    /// Nodes to sample [default: 68 for a straight 3 m with drift, and otherwise 250]
    #[arg(long, value_name = "N")]
    pub nodes: Option<usize>,
}

impl Inputs {
    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        let files = [&self.map, &self.dem, &self.path, &self.plan, &self.belief, &self.replay, &self.steering.cameras];
        files.into_iter().chain(&self.overhead).flatten()
    }

    /// A replay starts from its `recorded` settings, unless a config file was given. Flags override either.
    pub(super) fn override_config(
        &self,
        config: &mut Config,
        recorded: Option<&Config>,
        caller: &Caller,
    ) -> Result<()> {
        if let Some(recorded) = recorded {
            if caller.config_file.is_none() {
                let from_flags = std::mem::replace(config, recorded.clone());
                config.overlay(&from_flags);
            }
            // The device kinds and the steering always come from the recording, whatever other settings are overridden.
            let devices = recorded.devices();
            config.set("devices.mast", devices.mast)?;
            config.set("devices.camera", devices.camera)?;
            config.set("devices.base", devices.base)?;
            config.set("plan.steer", recorded.steer())?;
        }
        if let Some(steer) = self.plan.as_deref().map(stored_plan::steering).transpose()?.flatten() {
            config.set_default("plan.steer", steer)?;
        }
        self.steering.override_config(config, caller.listener)?;
        config.set_if_given("plan.metric", self.metric)?;
        config.set_if_given("plan.nodes", self.nodes)?;
        config.set_if_given("drive.deadline_s", self.deadline.as_ref().map(Duration::as_secs_f64))?;
        // A replay must decide the same, and `auto` rounds by whichever backend a score falls to.
        if (self.record || recorded.is_some()) && config.get::<EngineSettings>().backend == BackendChoice::Auto {
            config.set("engine.backend", BackendChoice::Cpu)?;
        }

        config.validate()?;
        if self.mast == MastName::Fixed && !config.devices().are_all_simulated() {
            let advice = "to hold a real mast still, give mast.pan_deg and mast.tilt_deg one value each, twice";
            bail!(BadInput(format!("--mast fixed compares masts in the simulator; {advice}")));
        }
        if config.steer() != Steer::Mast && config.devices().mast != MastKind::Simulator {
            bail!(BadInput(
                "devices.mast names a mast, which a drive that steers by yaw or by cameras would not point".into()
            ));
        }
        config.drive_settings()?;
        Ok(())
    }

    /// Refuses flags that only a simulated base or camera can use.
    pub(super) fn check_against(&self, devices: DeviceKinds) -> Result<()> {
        let has_course =
            self.path.is_some() || self.plan.is_some() || self.start.or(self.goal).is_some() || self.overhead.is_some();
        if has_course && devices.base != BaseKind::Simulator {
            bail!(BadInput(
                "--path, --plan, --start, --goal and --overhead do not apply to a base that drives itself".into()
            ));
        }
        let has_ground = self.yard.is_some() || self.map.is_some() || self.overhead == Some(None);
        if has_ground && !devices.is_camera_simulated() {
            bail!(BadInput("--yard, --map, and --overhead with no file are for the simulated camera".into()));
        }
        Ok(())
    }
}
