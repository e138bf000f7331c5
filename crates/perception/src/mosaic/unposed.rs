//! Makes a mosaic of frames with unknown poses. Frames are aligned in pairs, and each is mapped to the first frame's
//! plane by a product of homographies (Strader et al., 2020, Eq. 25 and 26).

use viewcast_core::{Map, Progress};

use super::{
    Frame, LeftOut, Mosaic, MosaicError, MosaicSettings, Placement,
    blend::blend,
    exposure::{Exposure, Lighting},
    fixed::hide_fixed,
    layer::Layer,
    lens::Lens,
    links::Forest,
    pictures,
    warp::Warp,
};
use crate::align::{
    Alignment,
    homography::{Homography, bounds},
};

/// How a frame is chained to the root, which is the first frame of the largest group.
#[derive(Clone)]
struct Chain {
    root_from_frame: Homography,
    /// The next frame towards the root, and the alignment with it.
    link: Option<(usize, Alignment)>,
}

/// Stitches the largest group of frames that align, in the plane of its first frame and at the scale of its finest
/// frame.
pub fn unposed(
    frames: &[Frame<'_>],
    settings: &MosaicSettings,
    progress: &mut dyn Progress,
) -> Result<Mosaic, MosaicError> {
    settings.check(frames.len())?;
    let mut pictures = pictures(frames.iter())?;
    let forest = Forest::build(&pictures, settings.seed, progress)?;
    if forest.links.is_empty() && frames.len() > 1 {
        return Err(MosaicError::Empty { first: forest.why_left_out(0) });
    }

    let lens = Lens::estimate(frames, &forest.links);
    let chains = chains(&forest, &lens, frames.len());
    let root_from_frame: Vec<_> =
        chains.iter().map(|chain| chain.as_ref().map(|chain| chain.root_from_frame)).collect();
    let fixed_share = hide_fixed(&mut pictures, &forest.links, &root_from_frame);

    let make_warp = |(index, chain): (usize, Option<Chain>)| {
        let Chain { root_from_frame, link } = chain.ok_or_else(|| forest.why_left_out(index))?;
        Ok((Warp::new(&pictures[index], lens, root_from_frame).ok_or(LeftOut::Oblique)?, link))
    };
    let warps: Vec<Result<_, LeftOut>> = chains.into_iter().enumerate().map(make_warp).collect();

    let placed = || warps.iter().flatten().map(|(warp, _)| warp);
    let [low, high] = bounds(placed().flat_map(Warp::bounds)).unwrap_or_default();
    let finest = placed().map(Warp::central_density).fold(0.0, f64::max).sqrt();
    let scale = finest.min(settings.max_side as f64 / (high - low).max());
    let size = ((high - low) * scale).map(|cells| (cells.round() as usize).max(1));
    let cells_from_root = Homography::scaling(scale, (-low * scale).add_scalar(-0.5));

    let mut layers = Vec::new();
    let add_layer = |(warp, picture): (Result<(Warp, _), LeftOut>, _)| {
        let (warp, link) = warp?;
        let warp = warp.then(&cells_from_root);
        layers.push(Layer { picture, bounds: warp.bounds(), projection: warp });
        Ok((layers.len() - 1, warp, link))
    };
    let layered: Vec<Result<_, LeftOut>> = warps.into_iter().zip(&pictures).map(add_layer).collect();

    let exposure = Exposure::fit(&layers, Lighting::Displayed);
    let (image, mask) = blend(&layers, &exposure, size.into(), progress)?;
    let map = Map::new(image, settings.resolution.map_or(1.0, |pixel| pixel / scale))?.with_mask(mask)?;

    let placement = |(layer, warp, link): (usize, Warp, _)| Placement {
        centre: warp.centre().into(),
        gain: exposure.central_gain(layer),
        homography: Some(warp.plane_from_frame.rows()),
        link,
    };
    Ok(Mosaic {
        map,
        distortion: lens.k,
        fixed_share,
        frames: layered.into_iter().map(|layered| layered.map(placement)).collect(),
    })
}

/// Walks the links outwards from the root. A frame that is not connected to it has no chain.
fn chains(forest: &Forest, lens: &Lens, count: usize) -> Vec<Option<Chain>> {
    let mut chains = vec![None; count];
    let mut stack = vec![(forest.root(), Homography::identity(), None)];
    while let Some((frame, root_from_frame, link)) = stack.pop() {
        chains[frame] = Some(Chain { root_from_frame, link });
        for link in forest.links.iter().filter(|link| link.from == frame || link.to == frame) {
            let forward = lens.refit(link);
            let (next, frame_from_next) =
                if link.to == frame { (link.from, forward) } else { (link.to, forward.inverse()) };
            if chains[next].is_none() {
                stack.push((next, frame_from_next.then(&root_from_frame), Some((frame, link.alignment.clone()))));
            }
        }
    }
    chains
}
