//! The camera model and the rover's attitude, as the Mars rovers' labels give them.

use viewcast_core::{Cahvor, RoverPose};

use super::label::{Block, Entry, Label};
use crate::error::Fault;

pub(super) fn read(label: &Label) -> Result<RoverPose, Fault> {
    let model = label.block("GEOMETRIC_CAMERA_MODEL")?;
    let component = |index: usize| model.get(&format!("MODEL_COMPONENT_{index}"));
    let vector = |index| component(index)?.numbers::<3>();
    let kind = model.get("MODEL_TYPE")?;
    let camera = match kind.text().as_str() {
        "CAHV" => Cahvor::linear([metres(component(1)?)?, vector(2)?, vector(3)?, vector(4)?])?,
        "CAHVOR" => Cahvor::new([metres(component(1)?)?, vector(2)?, vector(3)?, vector(4)?, vector(5)?, vector(6)?])?,
        _ => return Err(kind.fault("only CAHV and CAHVOR are read; the archive's linearised products are CAHV")),
    };
    check_frame(model, &["ROVER_FRAME", "ROVER_NAV_FRAME"])?;

    let rover = label.block("ROVER_COORDINATE_SYSTEM")?;
    check_frame(rover, &["SITE_FRAME"])?;
    let (position, attitude) = (rover.get("ORIGIN_OFFSET_VECTOR")?, rover.get("ORIGIN_ROTATION_QUATERNION")?);
    let pose = RoverPose::new(camera, metres(position)?, attitude.numbers()?)?;
    Ok(pose.of(&label.top().text("INSTRUMENT_HOST_ID"), rover.text("REFERENCE_COORD_SYSTEM_INDEX").parse().ok()))
}

fn check_frame(block: &Block, names: &[&str]) -> Result<(), Fault> {
    let frame = block.get("REFERENCE_COORD_SYSTEM_NAME")?;
    match names.contains(&frame.text().as_str()) {
        true => Ok(()),
        false => Err(frame.fault(&format!("must be {}", names.join(" or ")))),
    }
}

fn metres(entry: &Entry) -> Result<[f64; 3], Fault> {
    let is_metres = |unit: &str| ["", "m", "meter", "meters"].contains(&unit.to_lowercase().as_str());
    match entry.values.iter().all(|value| is_metres(&value.unit)) {
        true => entry.numbers(),
        false => Err(entry.fault("must be in metres")),
    }
}
