//! Frames with no poses: each reaches the first frame's plane by a product of homographies (Eq. 25 and 26).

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
    homography::{Homography, Point, bounds},
};

/// A frame's way to the root's pixels, and the link that it starts with.
type Route = (Homography, Option<(usize, Alignment)>);

/// Joins the largest group of frames that align, in the plane of its first frame and at the scale of its finest.
pub fn unposed(
    frames: &[Frame<'_>],
    settings: &MosaicSettings,
    progress: &mut dyn Progress,
) -> Result<Mosaic, MosaicError> {
    settings.check(frames.len())?;
    let mut pictures = pictures(frames.iter())?;
    let forest = Forest::grow(&pictures, settings.seed, progress)?;
    if forest.links.is_empty() && frames.len() > 1 {
        return Err(MosaicError::Empty { first: forest.why_left_out(0) });
    }
    let lens = Lens::estimate(frames, &forest.links);
    let routes = routes(&forest, &lens, frames.len());
    let to_root: Vec<_> = routes.iter().map(|route| route.as_ref().map(|route| route.0)).collect();
    let fixed_share = hide_fixed(&mut pictures, &forest.links, &to_root);

    let check = |(index, route): (usize, Option<Route>)| {
        let (to_root, link) = route.ok_or_else(|| forest.why_left_out(index))?;
        Ok((Warp::new(&pictures[index], lens, to_root).ok_or(LeftOut::Oblique)?, link))
    };
    let warps: Vec<Result<_, LeftOut>> = routes.into_iter().enumerate().map(check).collect();

    let placed = || warps.iter().flatten().map(|(warp, _)| warp);
    let [low, high] = bounds(placed().flat_map(Warp::bounds)).unwrap_or_default();
    let finest = placed().map(Warp::central_density).fold(0.0, f64::max).sqrt();
    let zoom = finest.min(settings.max_side as f64 / (high - low).max());
    let size = ((high - low) * zoom).map(|cells| (cells.round() as usize).max(1));
    let to_cells = Homography::scaling(zoom, (-low * zoom).add_scalar(-0.5));

    let mut layers = Vec::new();
    let lay = |(warp, picture): (Result<(Warp, _), LeftOut>, _)| {
        let (warp, link) = warp?;
        let warp = warp.then(&to_cells);
        layers.push(Layer { picture, bounds: warp.bounds(), projection: warp });
        Ok((layers.len() - 1, warp, link))
    };
    let laid: Vec<Result<_, LeftOut>> = warps.into_iter().zip(&pictures).map(lay).collect();
    let exposure = Exposure::fit(&layers, Lighting::Displayed);
    let (image, mask) = blend(&layers, &exposure, size.into(), progress)?;
    let map = Map::new(image, settings.resolution.map_or(1.0, |pixel| pixel / zoom))?.with_mask(mask)?;

    let place = |(layer, warp, link): (usize, Warp, _)| Placement {
        centre: warp.centre().into(),
        gain: exposure.central_gain(layer),
        homography: Some(warp.to_plane.rows()),
        link,
    };
    Ok(Mosaic { map, distortion: lens.k, fixed_share, frames: laid.into_iter().map(|laid| laid.map(place)).collect() })
}

fn routes(forest: &Forest, lens: &Lens, count: usize) -> Vec<Option<Route>> {
    let mut routes = vec![None; count];
    let mut reached = vec![(forest.root(), Homography::scaling(1.0, Point::zeros()), None)];
    while let Some((frame, to_root, link)) = reached.pop() {
        routes[frame] = Some((to_root, link));
        for link in forest.links.iter().filter(|link| link.from == frame || link.to == frame) {
            let forward = lens.refit(link);
            let (next, to_frame) = if link.to == frame { (link.from, forward) } else { (link.to, forward.inverse()) };
            if routes[next].is_none() {
                reached.push((next, to_frame.then(&to_root), Some((frame, link.alignment.clone()))));
            }
        }
    }
    routes
}
