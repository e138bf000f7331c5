use std::{fmt::Write, path::PathBuf, time::Instant};

use anyhow::Result;
use serde::Serialize;
use viewcast_formats::{encode_array, read_cloud};
use viewcast_planners::inspect::{Objective, dbscan, objectives};

use crate::common::{arguments::Common, output::Folder, run::Run, setup, terminal};

const FILES: [&str; 3] = ["cluster.json", "labels.npy", "objectives.csv"];

#[derive(clap::Args)]
pub struct Arguments {
    /// A PLY or PCD file, or a CSV with x_m, y_m and z_m
    cloud: PathBuf,
    /// How near two points must be to be neighbours [default: 0.4]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    radius: Option<f64>,
    /// The neighbours that make a core point, with itself [default: 5]
    #[arg(long, value_name = "N")]
    min_points: Option<usize>,
    /// Larger clusters give an objective for each cube of this side [default: 1.5]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    piece_size: Option<f64>,
    /// Write the results, each point's label, and the objectives as `inspect --objectives` takes them
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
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

pub fn run(Arguments { cloud: file, radius, min_points, piece_size, out, common }: &Arguments) -> Result<()> {
    let mut config = setup::config_without_camera(common)?;
    config.set_if_given("inspect.cluster_radius_m", *radius)?;
    config.set_if_given("inspect.cluster_points", *min_points)?;
    config.set_if_given("inspect.piece_size_m", *piece_size)?;
    let settings = config.load::<viewcast_planners::inspect::InspectSettings>()?;
    let engine = setup::image_engine(common, &config)?;
    let cloud = read_cloud(file)?;
    let folder = Folder::if_asked(out.as_deref(), [file].into_iter().chain(&common.config), &FILES)?;

    let started = Instant::now();
    let clusters = dbscan(&cloud, settings.cluster_radius, settings.cluster_points)?;
    let row = |Objective { position: [x_m, y_m, z_m], cluster, points, .. }| ObjectiveRow {
        x_m,
        y_m,
        z_m,
        cluster,
        points: points.len(),
    };
    let results = Results {
        points: cloud.points().len(),
        clusters: clusters.count,
        noise: clusters.labels.iter().filter(|label| label.is_none()).count(),
        objectives: objectives(&cloud, &clusters, settings.piece_size)?.into_iter().map(row).collect(),
        run: Run::on(&engine, None, started.elapsed()),
    };
    if results.clusters == 0 {
        terminal::say("warning: there are no clusters, and so no objectives; try a larger --radius");
    }
    if let Some(folder) = &folder {
        let mut table = String::from("x_m,y_m,z_m,cluster,points\n");
        for ObjectiveRow { x_m, y_m, z_m, cluster, points } in &results.objectives {
            writeln!(table, "{x_m},{y_m},{z_m},{cluster},{points}")?;
        }
        let labels: Vec<f64> = clusters.labels.iter().map(|label| label.map_or(-1.0, f64::from)).collect();
        folder.write_json("cluster.json", &results)?;
        folder.write("labels.npy", encode_array(&[labels.len()], &labels))?;
        folder.write("objectives.csv", table)?;
        folder.finish()?;
    }
    if common.json {
        return terminal::print_json(&results);
    }
    let Results { points, clusters, noise, .. } = &results;
    let seconds = results.run.timing.compute_s;
    terminal::print(format_args!(
        "Clustered {points} points in {seconds:.3} s\nClusters {clusters}, noise points {noise}, objectives {}",
        results.objectives.len()
    ))
}
