//! Reads the camera model and the rover's pose from the text header (label) of a Mars rover image in NASA's PDS3
//! format. The model is one of JPL's: CAHV (pinhole), CAHVOR (with radial distortion) or CAHVORE (which also covers
//! fisheye lenses).

use viewcast_core::{Cahvor, RoverPose};

use super::label::{Block, Entry, Label};
use crate::{camera, error::ReadError};

pub(super) fn camera(label: &Label) -> Result<camera::Entry, ReadError> {
    let model = model(label.block("GEOMETRIC_CAMERA_MODEL")?)?;
    let image = label.block("IMAGE")?;
    Ok(model.calibration(image.get("LINE_SAMPLES")?.count()?, image.get("LINES")?.count()?)?.into())
}

/// Returns a CAHVORE model's linearity, from its type and its parameter.
pub(crate) fn linearity(kind: Option<f64>, parameter: Option<f64>) -> Result<f64, ReadError> {
    match (kind, parameter) {
        (Some(1.0), _) => Ok(1.0),
        (Some(2.0), _) => Ok(0.0),
        (Some(3.0) | None, Some(linearity)) => Ok(linearity),
        _ => {
            Err(ReadError::new("a CAHVORE model's type must be 1 (perspective), 2 (fisheye), or 3 with its linearity"))
        }
    }
}

fn model(block: &Block) -> Result<Cahvor, ReadError> {
    let component = |index: usize| block.get(&format!("MODEL_COMPONENT_{index}"));
    let vector = |index| component(index)?.numbers::<3>();
    let number = |index| component(index).and_then(Entry::numbers).ok().map(|[number]| number);
    let radial = || {
        Ok::<_, ReadError>(Cahvor::new([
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
        _ => return Err(kind.error("must be CAHV, CAHVOR or CAHVORE")),
    })
}

pub(super) fn read(label: &Label) -> Result<RoverPose, ReadError> {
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

fn check_frame(block: &Block, names: &[&str]) -> Result<(), ReadError> {
    let frame = block.get("REFERENCE_COORD_SYSTEM_NAME")?;
    if names.contains(&frame.text().as_str()) {
        Ok(())
    } else {
        Err(frame.error(&format!("must be {}", names.join(" or "))))
    }
}

fn metres(entry: &Entry) -> Result<[f64; 3], ReadError> {
    let is_metres = |unit: &str| ["", "m", "meter", "meters"].contains(&unit.to_lowercase().as_str());
    if entry.values.iter().all(|value| is_metres(&value.unit)) {
        entry.numbers()
    } else {
        Err(entry.error("must be in metres"))
    }
}
