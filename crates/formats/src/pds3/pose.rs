//! The camera model and the rover's attitude, as the Mars rovers' labels give them.

use viewcast_core::{Cahvor, RoverPose};

use super::label::{Block, Entry, Label};
use crate::{camera, error::Fault};

pub(super) fn camera(label: &Label) -> Result<camera::Entry, Fault> {
    let model = model(label.block("GEOMETRIC_CAMERA_MODEL")?)?;
    let image = label.block("IMAGE")?;
    Ok(model.calibration(image.get("LINE_SAMPLES")?.count()?, image.get("LINES")?.count()?)?.into())
}

/// From a CAHVORE model's type and its parameter.
pub(crate) fn linearity(kind: Option<f64>, parameter: Option<f64>) -> Result<f64, Fault> {
    match (kind, parameter) {
        (Some(1.0), _) => Ok(1.0),
        (Some(2.0), _) => Ok(0.0),
        (Some(3.0) | None, Some(linearity)) => Ok(linearity),
        _ => Err(Fault::new("a CAHVORE model's type must be 1 (perspective), 2 (fisheye), or 3 with its linearity")),
    }
}

fn model(block: &Block) -> Result<Cahvor, Fault> {
    let component = |index: usize| block.get(&format!("MODEL_COMPONENT_{index}"));
    let vector = |index| component(index)?.numbers::<3>();
    let number = |index| component(index).and_then(Entry::numbers).ok().map(|[number]| number);
    let radial = || {
        Ok::<_, Fault>(Cahvor::new([
            metres(component(1)?)?,
            vector(2)?,
            vector(3)?,
            vector(4)?,
            vector(5)?,
            vector(6)?,
        ])?)
    };
    let kind = block.get("MODEL_TYPE")?;
    Ok(match kind.text().as_str() {
        "CAHV" => Cahvor::linear([metres(component(1)?)?, vector(2)?, vector(3)?, vector(4)?])?,
        "CAHVOR" => radial()?,
        "CAHVORE" => radial()?.with_pupil(vector(7)?, linearity(number(8), number(9))?)?,
        _ => return Err(kind.fault("must be CAHV, CAHVOR or CAHVORE")),
    })
}

pub(super) fn read(label: &Label) -> Result<RoverPose, Fault> {
    let block = label.block("GEOMETRIC_CAMERA_MODEL")?;
    let camera = model(block)?;
    check_frame(block, &["ROVER_FRAME", "ROVER_NAV_FRAME"])?;

    let rover = label.block("ROVER_COORDINATE_SYSTEM")?;
    check_frame(rover, &["SITE_FRAME"])?;
    let position = rover.get("ORIGIN_OFFSET_VECTOR")?;
    let attitude = rover.get("ORIGIN_ROTATION_QUATERNION")?;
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
