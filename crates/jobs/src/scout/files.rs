//! Writes the output files of `viewcast scout`: the rover's route and the helicopter's flight as CSV and GeoJSON, and
//! the belief (each map cell's mean and variance of odometry error) as arrays.

use anyhow::Result;
use serde_json::json;
use viewcast_formats::{Georeference, encode_single_array};

use super::{
    beliefs::Beliefs,
    results::{Observation, Position, Results},
};
use crate::common::{geojson::Layer, output::Folder, table};

pub const NAMES: [&str; 8] = [
    "scout.json",
    "path.csv",
    "flight.csv",
    "pictures.csv",
    "plans.geojson",
    "mean.npy",
    "variance.npy",
    "report.html",
];

pub fn write(folder: &Folder, results: &Results, beliefs: &Beliefs) -> Result<()> {
    let georeference = beliefs.georeference.as_ref();
    folder.write("path.csv", table::csv(&results.rover_path, &["x_m", "y_m"], None)?)?;
    folder.write("flight.csv", table::csv(&results.copter_path, &["x_m", "y_m", "z_m"], None)?)?;
    folder.write("pictures.csv", table::csv(&results.observations, &["x_m", "y_m", "z_m", "width_m"], None)?)?;
    folder.write("plans.geojson", geojson(results, georeference))?;

    let belief = beliefs.latest();
    folder.write_raster("mean", belief.mean(), georeference)?;
    folder.write_raster("variance", belief.variance(), georeference)?;
    if !folder.is_input("hazards.npy") {
        let [columns, rows] = belief.grid().size();
        let mask: Vec<f32> = (0..columns * rows).map(|cell| belief.is_hazard(cell).into()).collect();
        folder.write("hazards.npy", encode_single_array(&[rows, columns], &mask))?;
    }
    folder.write_json("scout.json", results)
}

fn geojson(results: &Results, georeference: Option<&Georeference>) -> String {
    let mut layer = Layer::new(georeference);
    layer.line(
        "route",
        results.rover_path.iter().map(|point| [point.x_m, point.y_m]),
        json!({"length_m": results.path_length_m}),
    );
    layer.line(
        "flight",
        results.copter_path.iter().map(|point| [point.x_m, point.y_m, point.z_m]),
        json!({"flight_s": results.flight_s}),
    );

    for (Observation { position: Position { x_m, y_m, z_m }, width_m }, number) in results.observations.iter().zip(1..)
    {
        let ring = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5]]
            .map(|[east, north]| [x_m + east * width_m, y_m + north * width_m]);
        layer.polygon("picture", &ring, json!({"number": number, "x_m": x_m, "y_m": y_m, "z_m": z_m}));
    }
    layer.text()
}
