//! The plans as CSV and GeoJSON, and the belief as arrays.

use anyhow::Result;
use serde_json::json;
use viewcast_formats::{Georeference, encode_single_array};

use super::{
    Beliefs, Results,
    results::{Observation, Place, Position},
};
use crate::common::{geojson::Layer, output::Folder};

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
    let Results { rover_path, copter_path, observations, .. } = results;
    let place = beliefs.georeference.as_ref();
    let row = |Position { x_m, y_m, z_m }: &Position| format!("{x_m},{y_m},{z_m}");
    let rover = rover_path.iter().map(|Place { x_m, y_m }| format!("{x_m},{y_m}"));
    folder.write("path.csv", table("x_m,y_m", rover))?;
    folder.write("flight.csv", table("x_m,y_m,z_m", copter_path.iter().map(row)))?;
    let pictures = observations.iter().map(|it| format!("{},{}", row(&it.position), it.width_m));
    folder.write("pictures.csv", table("x_m,y_m,z_m,width_m", pictures))?;
    folder.write("plans.geojson", geojson(results, place))?;
    folder.write_raster("mean", beliefs.latest().mean(), place)?;
    folder.write_raster("variance", beliefs.latest().variance(), place)?;
    if !folder.is_input("hazards.npy") {
        let belief = beliefs.latest();
        let [columns, rows] = belief.grid().size();
        let marks: Vec<f32> = (0..columns * rows).map(|cell| belief.is_hazard(cell).into()).collect();
        folder.write("hazards.npy", encode_single_array(&[rows, columns], &marks))?;
    }
    folder.write_json("scout.json", results)
}

fn table(header: &str, rows: impl Iterator<Item = String>) -> String {
    [header.into()].into_iter().chain(rows).map(|row| row + "\n").collect()
}

fn geojson(results: &Results, place: Option<&Georeference>) -> String {
    let mut layer = Layer::new(place);
    layer.line(
        "route",
        results.rover_path.iter().map(|it| [it.x_m, it.y_m]),
        json!({"length_m": results.path_length_m}),
    );
    layer.line(
        "flight",
        results.copter_path.iter().map(|it| [it.x_m, it.y_m, it.z_m]),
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
