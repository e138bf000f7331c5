//! Writes the output files of `viewcast drive`: the results, the map that the rover built (its "belief"), the report
//! and the optional MCAP recording.

use std::{path::PathBuf, time::Duration};

use anyhow::Result;
use viewcast_core::{Grid, Map, Raster};
use viewcast_formats::{encode_array, encode_geotiff, encode_map_geotiff};
use viewcast_perception::belief::Belief;

use super::{
    recording::Recorder,
    report::{self, Growth},
    results::Results,
    rover::{Ground, Rover},
    runner::Runner,
};
use crate::{
    common::{Listener, output::Folder},
    config::Config,
    devices::Hardware,
};

pub const NAMES: [&str; 6] = ["drive.json", "steps.csv", REPORT, "map.png", "map.pgw", "map-dem.npy"];
const REPORT: &str = "report.html";
const RECORDING: &str = "run.mcap";

/// Protects the map's image from being overwritten. A map given as YAML names a separate image file.
pub fn protect_map_image(folder: &mut Folder, ground: &Ground) -> Result<()> {
    let Some(image_file) = &ground.image_file else { return Ok(()) };
    folder.protect(image_file);
    folder.reserve(&NAMES)
}

/// Starts recording to `run.mcap`. An earlier recording is kept, since it may show why that run ended.
pub fn start_recording(folder: &Folder, rover: &Rover, config: &Config, hardware: &Hardware) -> Result<Recorder> {
    let start_time = if config.devices().are_all_simulated() { Duration::ZERO } else { hardware.context.now() };

    folder.reserve(&[RECORDING])?;
    if let Some(note) = folder.make_room()? {
        hardware.listener.note(&note);
    }
    Recorder::start(&folder.file(RECORDING), rover, config, start_time)
}

/// Returns the path of the report.
pub fn write(
    folder: &Folder,
    results: &Results,
    runner: Runner,
    config: &Config,
    listener: &dyn Listener,
) -> Result<PathBuf> {
    let ground = &runner.ground;
    let belief = runner.controller.belief();
    if let Some(georeference) = &ground.georeference {
        folder.write("drive.geojson", results.geojson(georeference))?;
    }
    folder.write_json("drive.json", results)?;
    folder.write("steps.csv", results.csv()?)?;
    folder.write_settings(config)?;
    write_maps(folder, belief, ground, listener)?;
    // The map and results cannot be recomputed, so commit them before drawing the report.
    folder.finish()?;

    let growth = match runner.growth {
        Some(growth) => growth,
        None => Growth::of_finished(belief, &results.steps)?,
    };
    folder.write(REPORT, report::page(&ground.name, results, growth, config)?.html)?;
    folder.finish()?;
    Ok(folder.file(REPORT))
}

fn write_maps(folder: &Folder, belief: &Belief, ground: &Ground, listener: &dyn Listener) -> Result<()> {
    let mut bytes = Vec::new();
    belief.save(&mut bytes)?;
    folder.write(if folder.is_input("map.belief") { "map-after.belief" } else { "map.belief" }, bytes)?;

    let Some([south_west, north_east]) = belief.bounds() else { return Ok(()) };
    match belief.map(south_west, north_east) {
        Ok(map) => write_rasters(folder, &map, ground)?,
        Err(too_large) => listener.warn(&format!("map.png is not written: {too_large}")),
    }
    Ok(())
}

fn write_rasters(folder: &Folder, map: &Map, ground: &Ground) -> Result<()> {
    folder.write_map("map", map)?;
    if let Some(georeference) = &ground.georeference {
        folder.write("belief.tif", encode_map_geotiff(map, georeference))?;
    }

    let Some(heights) = map.heights() else { return Ok(()) };
    let [columns, rows] = heights.size();
    let values: Vec<f64> = heights.values().collect();
    folder.write("map-dem.npy", encode_array(&[rows, columns], &values))?;
    if let Some(georeference) = &ground.georeference {
        let raster = Raster::new(Grid::new(heights.size(), heights.origin(), heights.extent())?, values)?;
        folder.write("belief-dem.tif", encode_geotiff(&raster, georeference))?;
    }
    Ok(())
}
