//! Defines the command-line arguments of `viewcast inspect`, which simulates an underwater vehicle that swims to a goal
//! while keeping a structure in view.

use std::path::PathBuf;

use viewcast_core::Cloud;

use crate::common::{
    Source,
    arguments::{point, three},
};

#[derive(clap::Args, Default)]
#[group(skip)]
pub struct Inputs {
    /// A built-in world, which the seed varies [default: shipwreck]
    #[arg(long, value_enum, conflicts_with = "cloud")]
    pub world: Option<WorldFlag>,
    /// Your own structure, in metres with z up: a PLY cloud or mesh, a PCD file, or a CSV with x_m, y_m and z_m
    #[arg(long, value_name = "FILE", requires_all = ["start", "goal"])]
    pub cloud: Option<Source<Cloud>>,
    /// Where the robot starts, facing the goal [default: the built-in world's]
    #[arg(long, value_name = "X,Y,Z", value_parser = three::<f64>, allow_hyphen_values = true)]
    pub start: Option<[f64; 3]>,
    /// Where it must end [default: the built-in world's]
    #[arg(long, value_name = "X,Y,Z", value_parser = three::<f64>, allow_hyphen_values = true)]
    pub goal: Option<[f64; 3]>,
    /// Give the planner the whole cloud before the start, so that it need not look for obstacles
    #[arg(long)]
    pub known: bool,
    /// Points to look at, in place of those that it finds: a file of the kinds that --cloud takes
    #[arg(long, value_name = "FILE")]
    pub objectives: Option<Source<Cloud>>,
    /// nav takes the shortest safe path with no objectives, mono plans with the first sensor alone, and dual with all [default: dual]
    #[arg(long, value_parser = ["nav", "mono", "dual"])]
    pub mode: Option<String>,
    /// The simulated time after which it gives up [default: ten times that of a straight path, plus ten minutes]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    pub budget: Option<f64>,
    /// The minimum and maximum z of the path [default: a clearance above the seabed, or above the cloud's lowest surface]
    #[arg(long, value_name = "LOW,HIGH", value_parser = point, allow_hyphen_values = true)]
    pub heights: Option<[f64; 2]>,
    /// The speed of a level current, whose direction the seed gives [default: 0]
    #[arg(long, value_name = "M_PER_S", allow_negative_numbers = true)]
    pub current: Option<f64>,
    /// Write the results, the path, the seen cloud, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum WorldFlag {
    /// Five boxes on bare sand, along 25 m
    Boxes,
    /// A freighter, along 45 m
    Shipwreck,
}
