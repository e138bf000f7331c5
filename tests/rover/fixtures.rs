//! The terrains, the rig and the helpers that the rover's tests share.

use std::{
    sync::{Arc, LazyLock},
    time::Duration,
};

use viewcast::{
    BackendChoice, Camera, Engine, EngineSettings, Frame, GreyImage, Map, Pointing, Pose, Rig,
    belief::{Belief, BeliefSettings},
    drive::{Drive, DriveError, DriveSettings, Mission, Stop},
    hal::{Camera as _, Devices, Mast},
    mast::Metric,
    odometry::StereoOdometer,
    sim::{SimSettings, Simulator, Terrain, Yard},
};

pub const LONG: Duration = Duration::from_secs(1000);
pub const START: Pose = Pose { x: 5.0, y: 11.0, heading: 0.0 };

/// Rocks everywhere.
pub static ROCKY: LazyLock<Arc<Terrain>> = LazyLock::new(|| Arc::new(Yard::new(8, 0).unwrap().terrain));
/// The same from above, and that laid flat.
pub static PICTURE: LazyLock<Map> = LazyLock::new(|| ROCKY.from_above(0.02).unwrap());
pub static FLAT: LazyLock<Arc<Terrain>> = LazyLock::new(|| Arc::new(Terrain::draped(&PICTURE)));

pub fn blank() -> Arc<Terrain> {
    Arc::new(Terrain::draped(&Map::new(GreyImage::new(1, 1, vec![120]).unwrap(), 1.0).unwrap()))
}

/// Half the usual size, and off centre.
pub fn rig() -> Rig {
    let mut rig = Rig::default();
    rig.camera = Camera::new(320, 240, [184.0, 190.0], [155.0, 122.0]).unwrap();
    rig
}

pub fn simulator(terrain: &Arc<Terrain>, start: Pose, change: impl FnOnce(&mut SimSettings)) -> Simulator {
    let mut settings = SimSettings::default();
    settings.rig = rig();
    change(&mut settings);
    Simulator::new(terrain.clone(), start, &settings).unwrap()
}

pub fn degrees(pan: f64, tilt: f64) -> Pointing {
    Pointing { pan: pan.to_radians(), tilt: tilt.to_radians() }
}

/// With perfect encoders.
pub fn frame(terrain: &Arc<Terrain>, pose: Pose, pointing: Pointing) -> Frame {
    let mut rover = simulator(terrain, pose, |it| {
        it.encoder_error = 0.0;
        it.seed = pose.x.to_bits();
    });
    rover.point(pointing, LONG).unwrap();
    rover.capture(LONG).unwrap().value
}

pub fn belief_settings() -> BeliefSettings {
    let mut settings = BeliefSettings::default();
    settings.resolution = 0.02;
    settings
}

pub fn belief() -> Belief {
    Belief::new(&belief_settings()).unwrap()
}

pub fn drive_settings() -> DriveSettings {
    let mut settings = DriveSettings::default();
    settings.rig = rig();
    settings.metric = Metric::Landmarks;
    settings
}

pub fn engine() -> Engine {
    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    Engine::new(&settings).unwrap()
}

pub fn begin(devices: Devices, mission: Mission) -> Drive {
    let mut odometer = || Box::new(StereoOdometer::new(&rig()).unwrap()) as _;
    Drive::new(&engine(), devices, &mut odometer, belief(), &mission, &drive_settings()).unwrap()
}

/// Each stop with the true pose there, and why the drive ended.
pub fn finish(drive: &mut Drive, rover: &Simulator) -> (Vec<(Stop, Pose)>, Option<DriveError>) {
    let mut stops = Vec::new();
    loop {
        match drive.step() {
            Ok(Some(stop)) => stops.push((stop, rover.true_pose())),
            ended => return (stops, ended.err()),
        }
    }
}

pub fn apart(a: Pose, [x, y]: [f64; 2]) -> f64 {
    (a.x - x).hypot(a.y - y)
}

pub fn drift((stop, truth): &(Stop, Pose)) -> f64 {
    apart(stop.planned.world_from_body.flattened(), [truth.x, truth.y])
}
