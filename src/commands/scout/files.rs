//! The plans as CSV and GeoJSON, and the belief as arrays.

use anyhow::Result;
use serde_json::{Value, json};

use super::{
    Beliefs, Results,
    results::{Observation, Place, Position},
};
use crate::output::{Folder, local_crs};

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
    let row = |Position { x_m, y_m, z_m }: &Position| format!("{x_m},{y_m},{z_m}");
    let rover = rover_path.iter().map(|Place { x_m, y_m }| format!("{x_m},{y_m}"));
    folder.write("path.csv", table("x_m,y_m", rover))?;
    folder.write("flight.csv", table("x_m,y_m,z_m", copter_path.iter().map(row)))?;
    let pictures = observations.iter().map(|it| format!("{},{}", row(&it.position), it.width_m));
    folder.write("pictures.csv", table("x_m,y_m,z_m,width_m", pictures))?;
    folder.write("plans.geojson", format!("{}\n", geojson(results)))?;
    folder.write_raster("mean.npy", beliefs.latest().mean())?;
    folder.write_raster("variance.npy", beliefs.latest().variance())?;
    folder.write_json("scout.json", results)
}

fn table(header: &str, rows: impl Iterator<Item = String>) -> String {
    [header.into()].into_iter().chain(rows).map(|row| row + "\n").collect()
}

fn geojson(results: &Results) -> Value {
    let feature = |kind: &str, coordinates: Value, properties: Value| json!({"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties});
    let route = results.rover_path.iter().map(|it| json!([it.x_m, it.y_m])).collect();
    let flight: Vec<_> = results.copter_path.iter().map(|it| json!([it.x_m, it.y_m, it.z_m])).collect();
    let mut features = vec![feature("LineString", route, json!({"kind": "route", "length_m": results.path_length_m}))];
    if flight.len() > 1 {
        features.push(feature("LineString", flight.into(), json!({"kind": "flight", "flight_s": results.flight_s})));
    }
    for (index, Observation { position: Position { x_m, y_m, z_m }, width_m }) in
        results.observations.iter().enumerate()
    {
        let ring = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5]]
            .map(|[east, north]| [x_m + east * width_m, y_m + north * width_m]);
        let properties = json!({"kind": "picture", "number": index + 1, "x_m": x_m, "y_m": y_m, "z_m": z_m});
        features.push(feature("Polygon", json!([ring]), properties));
    }
    json!({"type": "FeatureCollection", "version": 1, "crs": local_crs("Map"), "features": features})
}
