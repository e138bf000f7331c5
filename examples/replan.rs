//! Uses the inspection planner without the loop, as a robot with its own follower would, and times each replan.
//!
//! `cargo run --release --example replan [CLOUD]` hands it 15,000 new points at a time, on one thread.

use std::{error::Error, time::Instant};

use viewcast::{
    BackendChoice, Cloud, Engine, EngineSettings, Pose3, SensorModel, Transform,
    formats::read_surface,
    hal::Scan,
    inspect::{InspectSettings, Mission, Planner},
    sim::DiveSite,
};

const BATCH: usize = 15_000;

fn main() -> Result<(), Box<dyn Error>> {
    let cloud = std::env::args_os()
        .nth(1)
        .map_or_else(|| Ok(DiveSite::shipwreck(0).cloud), |file| read_surface(file.as_ref(), 0.1))?;
    let [low, high] = cloud.bounds().ok_or("the cloud is empty")?;
    let mut engine = EngineSettings::default();
    let sensors = SensorModel::front_and_back();
    engine.backend = BackendChoice::Cpu;
    engine.threads = 1;
    // From halfway up one side to beyond the far end, so that the structure is in the way.
    let mission = Mission::new([high[0] + 4.0, high[1] + 1.0, low[2].midpoint(high[2])]);
    let mut planner = Planner::new(&Engine::new(&engine)?, &sensors, &mission, &InspectSettings::default())?;

    let mut points = cloud.points().to_vec();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    for batch in points.chunks(BATCH) {
        let side = batch.iter().map(|point| point[1]).fold(f64::INFINITY, f64::min);
        let pose = Pose3 { position: [batch[0][0], side - 1.0, mission.goal[2]], ..Pose3::default() };
        let sensor_from_world = (Transform::from(pose) * sensors[1].mount.into()).inverse();
        let scan = Scan::new(pose, Cloud::new(batch.iter().map(|&point| sensor_from_world.apply(point)).collect())?);

        let started = Instant::now();
        planner.observe(1, &scan)?;
        let plan = planner.plan(pose)?;
        let waypoints = plan.waypoints.len();
        let objectives = plan.objectives.len();
        let seconds = started.elapsed().as_secs_f64();
        println!(
            "{} new points: {waypoints} waypoints past {objectives} objectives in {:.1} ms",
            batch.len(),
            1e3 * seconds
        );
    }
    Ok(())
}
