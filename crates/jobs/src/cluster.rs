//! `viewcast cluster`: clusters a point cloud with DBSCAN, and turns the clusters into objectives: the points that the
//! underwater vehicle of `viewcast inspect` tries to look at.

use std::{path::PathBuf, time::Instant};

use anyhow::Result;
use serde::Serialize;
use viewcast_formats::{encode_array, read_cloud};
use viewcast_planners::inspect::{InspectSettings, Objective, dbscan, objectives};

use crate::{
    common::{Caller, Job, Outcome, run::Run, setup, table},
    config::Config,
};

const FILES: [&str; 3] = ["cluster.json", "labels.npy", "objectives.csv"];

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    /// A PLY or PCD file, or a CSV with x_m, y_m and z_m
    pub cloud: PathBuf,
    /// How near two points must be to be neighbours [default: 0.4]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    pub radius: Option<f64>,
    /// The minimum number of neighbours of a core point, counting itself [default: 5]
    #[arg(long, value_name = "N")]
    pub min_points: Option<usize>,
    /// Larger clusters give an objective for each cube of this side [default: 1.5]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    pub piece_size: Option<f64>,
    /// Write the results, each point's label, and the objectives as `inspect --objectives` takes them
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    points: usize,
    clusters: usize,
    noise: usize,
    objectives: Vec<ObjectiveRow>,
}

#[derive(Serialize)]
struct ObjectiveRow {
    x_m: f64,
    y_m: f64,
    z_m: f64,
    cluster: u32,
    points: usize,
}

impl Job for Inputs {
    fn run(&self, mut config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        config.set_if_given("inspect.cluster_radius_m", self.radius)?;
        config.set_if_given("inspect.cluster_points", self.min_points)?;
        config.set_if_given("inspect.piece_size_m", self.piece_size)?;
        let settings: InspectSettings = config.load()?;
        let engine = setup::engine_without_gpu(&config, caller.listener)?;
        let cloud = read_cloud(&self.cloud)?;
        let folder = caller.folder_if_asked(self.out.as_deref(), [&self.cloud], &FILES)?;

        let started = Instant::now();
        let clustering = dbscan(&cloud, settings.cluster_radius, settings.cluster_points)?;
        let mut rows = Vec::new();
        for objective in objectives(&cloud, &clustering, settings.piece_size)? {
            let Objective { position: [x_m, y_m, z_m], cluster, points, .. } = objective;
            rows.push(ObjectiveRow { x_m, y_m, z_m, cluster, points: points.len() });
        }
        let run = Run::on(&engine, None, started.elapsed());

        let points = cloud.points().len();
        let clusters = clustering.count;
        let noise = clustering.labels.iter().filter(|label| label.is_none()).count();
        if clusters == 0 {
            caller.listener.warn("there are no clusters, and so no objectives; try a larger --radius");
        }
        let summary = format!(
            "Clustered {points} points in {:.3} s\nClusters {clusters}, noise points {noise}, objectives {}",
            run.timing.compute_s,
            rows.len()
        );
        let results = Results { run, points, clusters, noise, objectives: rows };

        if let Some(folder) = &folder {
            let labels: Vec<f64> = clustering.labels.iter().map(|label| label.map_or(-1.0, f64::from)).collect();
            let columns = ["x_m", "y_m", "z_m", "cluster", "points"];
            folder.write_json("cluster.json", &results)?;
            folder.write("labels.npy", encode_array(&[labels.len()], &labels))?;
            folder.write("objectives.csv", table::csv(&results.objectives, &columns, None)?)?;
        }
        Outcome::new(&results, summary)?.finish(folder, None)
    }
}
