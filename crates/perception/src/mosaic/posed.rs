//! Makes a mosaic of rover frames with known poses. Each frame is projected onto a ground plane, which is shown from
//! straight above with north up (Strader et al., 2020, Eq. 24).

use viewcast_core::{InvalidInput, Map, Progress, RoverPose};

use super::{
    Frame, LeftOut, Mosaic, MosaicError, MosaicSettings, Phase, Placement,
    blend::blend,
    exposure::{Exposure, Lighting},
    layer::Layer,
    pictures,
    projection::{CellProjection, GroundProjection},
    report,
};
use crate::align::homography::{Point, bounds};

const DEFAULT_RESOLUTION: f64 = 0.01;

/// Makes a map of the ground that the frames show, with x east and y north from the origin of JPL's site frame.
pub fn posed(
    frames: &[(Frame<'_>, &RoverPose)],
    settings: &MosaicSettings,
    progress: &mut dyn Progress,
) -> Result<Mosaic, MosaicError> {
    settings.check(frames.len())?;
    let pictures = pictures(frames.iter().map(|(frame, _)| frame))?;
    let (_, first_pose) = frames[0];

    let mut projections = Vec::new();
    for (index, (&(_, pose), picture)) in frames.iter().zip(&pictures).enumerate() {
        report(progress, Phase::Placing, index, frames.len())?;
        let projection = GroundProjection::new(pose, picture, settings).map_err(|error| error.at(index))?;
        let is_same_site = pose.rover() == first_pose.rover() && pose.site() == first_pose.site();
        let footprint =
            if is_same_site { projection.footprint().ok_or(LeftOut::NoGround) } else { Err(LeftOut::OtherSite) };
        projections.push(footprint.map(|footprint| (projection, footprint)));
    }

    let Some([low, high]) = bounds(projections.iter().flatten().flat_map(|(_, footprint)| footprint.bounds)) else {
        return Err(MosaicError::Empty { first: LeftOut::NoGround });
    };
    let resolution = resolution((high - low).max(), settings)?;
    // The corners are whole cells from the site's origin, so that maps of one site share a grid.
    let low = (low / resolution).map(f64::floor);
    let high = (high / resolution).map(f64::ceil);
    let first_cell = Point::new(low.x + 0.5, high.y - 0.5) * resolution;
    let to_cell = |world: Point| Point::new(world.x - first_cell.x, first_cell.y - world.y) / resolution;

    let mut layers = Vec::new();
    let mut centres = Vec::new();
    for (projection, picture) in projections.into_iter().zip(&pictures) {
        centres.push(projection.map(|(projection, footprint)| {
            let bounds = bounds(footprint.bounds.map(to_cell)).unwrap_or_default();
            layers.push(Layer { picture, bounds, projection: CellProjection { projection, first_cell, resolution } });
            (layers.len() - 1, to_cell(footprint.centre).into())
        }));
    }

    let exposure = Exposure::fit(&layers, Lighting::Raw);
    let (image, mask) = blend(&layers, &exposure, (high - low).map(|cells| cells as usize).into(), progress)?;
    let map = Map::new(image, resolution)?.with_origin((low * resolution).into())?.with_mask(mask)?;

    let placement =
        |(layer, centre)| Placement { centre, gain: exposure.central_gain(layer), homography: None, link: None };
    Ok(Mosaic {
        map,
        distortion: 0.0,
        fixed_share: 0.0,
        frames: centres.into_iter().map(|centre| centre.map(placement)).collect(),
    })
}

/// Chooses the width of a map cell. The default is coarsened until the map fits; a user's that is too fine is an error.
fn resolution(extent: f64, settings: &MosaicSettings) -> Result<f64, InvalidInput> {
    let finest = (extent / (settings.max_side - 2) as f64 * 1e5).ceil() / 1e5;
    match settings.resolution {
        None => Ok(DEFAULT_RESOLUTION * (finest / DEFAULT_RESOLUTION).ceil()),
        Some(resolution) if resolution >= finest => Ok(resolution),
        Some(resolution) => {
            let side = settings.max_side;
            let problem =
                format!("must be {finest} or more, not {resolution}, for {extent:.1} m to fit in {side} cells");
            Err(InvalidInput::new("the resolution", problem))
        }
    }
}
