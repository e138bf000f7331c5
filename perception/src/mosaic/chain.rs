//! Frames with no poses: each reaches the first frame's plane by a product of homographies (Eq. 25 and 26).

use viewcast_core::{Map, Progress};

use super::{
    Frame, LeftOut, Mosaic, MosaicError, MosaicSettings, Placement,
    blend::blend,
    exposure::{Exposure, Lighting},
    layer::{Layer, Projection, Sight},
    links::Forest,
    pictures,
};
use crate::align::{
    Alignment, Picture,
    homography::{Homography, Point, bounds},
};

/// How much wider a frame's pixels may be at one corner than at another, in the first frame's plane.
const MAX_STRETCH: f64 = 8.0;

/// A frame's way to the root's pixels, and the link that it starts with.
type Route = (Homography, Option<(usize, Alignment)>);

/// Joins the largest group of frames that align, in the plane of its first frame and at the scale of its finest.
pub fn unposed(
    frames: &[Frame<'_>],
    settings: &MosaicSettings,
    progress: &mut dyn Progress,
) -> Result<Mosaic, MosaicError> {
    settings.check(frames.len())?;
    let pictures = pictures(frames.iter())?;
    let forest = Forest::grow(&pictures, settings.seed, progress)?;
    if forest.links.is_empty() && frames.len() > 1 {
        return Err(MosaicError::Empty { first: forest.why_left_out(0) });
    }
    let check = |(index, route): (usize, Option<Route>)| {
        let route = route.ok_or_else(|| forest.why_left_out(index))?;
        Ok((outline(&pictures[index], &route.0).ok_or(LeftOut::Oblique)?, route))
    };
    let routes: Vec<Result<_, LeftOut>> = routes(&forest, frames.len()).into_iter().enumerate().map(check).collect();

    let placed = || routes.iter().zip(&pictures).filter_map(|(route, picture)| Some((route.as_ref().ok()?, picture)));
    let [low, high] = bounds(placed().flat_map(|((outline, _), _)| *outline)).unwrap_or_default();
    let finest = placed().map(|((_, route), picture)| route.0.area_scale(centre(picture)).sqrt().recip());
    let zoom = finest.fold(0.0, f64::max).min(settings.max_side as f64 / (high - low).max());
    let size = ((high - low) * zoom).map(|cells| (cells.round() as usize).max(1));
    let to_cells = Homography::scaling(zoom, (-low * zoom).add_scalar(-0.5));

    let layers: Vec<_> = placed()
        .map(|((outline, route), picture)| Layer {
            picture,
            bounds: bounds(outline.iter().filter_map(|&corner| to_cells.apply(corner))).unwrap_or_default(),
            projection: Warp::new(route.0.then(&to_cells).inverse(), picture),
        })
        .collect();
    let exposure = Exposure::fit(&layers, Lighting::Displayed);
    let (image, mask) = blend(&layers, &exposure, size.into(), progress)?;
    let map = Map::new(image, settings.resolution.map_or(1.0, |pixel| pixel / zoom))?.with_mask(mask)?;

    let mut layer = 0;
    let place = |(route, picture): (Result<(_, Route), LeftOut>, &Picture)| {
        let (_, (to_root, link)) = route?;
        let to_map = to_root.then(&to_cells);
        let centre = to_map.apply(centre(picture)).unwrap_or_default().into();
        layer += 1;
        Ok(Placement { centre, gain: exposure.central_gain(layer - 1), homography: Some(to_map.rows()), link })
    };
    Ok(Mosaic { map, frames: routes.into_iter().zip(&pictures).map(place).collect() })
}

fn routes(forest: &Forest, count: usize) -> Vec<Option<Route>> {
    let mut routes = vec![None; count];
    let mut reached = vec![(forest.root(), Homography::scaling(1.0, Point::zeros()), None)];
    while let Some((frame, to_root, link)) = reached.pop() {
        routes[frame] = Some((to_root, link));
        for link in forest.links.iter().filter(|link| link.from == frame || link.to == frame) {
            let forward = Homography::from_rows(link.alignment.homography);
            let (next, to_frame) = if link.to == frame { (link.from, forward) } else { (link.to, forward.inverse()) };
            if routes[next].is_none() {
                reached.push((next, to_frame.then(&to_root), Some((frame, link.alignment.clone()))));
            }
        }
    }
    routes
}

fn centre(picture: &Picture) -> Point {
    picture.bounds().iter().sum::<Point>() / 2.0
}

/// The outer corners in the root's pixels, unless the frame nears or crosses that plane's horizon.
fn outline(picture: &Picture, to_root: &Homography) -> Option<[Point; 4]> {
    let (low, high) = (picture.bounds()[0].add_scalar(-0.5), picture.bounds()[1].add_scalar(0.5));
    let corners = [low, Point::new(high.x, low.y), high, Point::new(low.x, high.y)];
    let widths = corners.map(|corner| to_root.area_scale(corner).sqrt());
    let is_even = widths.iter().all(|wide| widths.iter().all(|narrow| *wide <= MAX_STRETCH * narrow));
    let [a, b, c, d] = corners.map(|corner| to_root.apply(corner).filter(|_| is_even));
    Some([a?, b?, c?, d?])
}

struct Warp {
    to_pixels: Homography,
    centre: Point,
    radius_squared: f64,
}

impl Warp {
    fn new(to_pixels: Homography, picture: &Picture) -> Self {
        let centre = centre(picture);
        Self { to_pixels, centre, radius_squared: (picture.bounds()[1] - centre).norm_squared() }
    }
}

impl Projection for Warp {
    fn sight(&self, cell: Point) -> Option<Sight> {
        let (pixel, density) = (self.to_pixels.apply(cell)?, self.to_pixels.area_scale(cell));
        let off_axis = (pixel - self.centre).norm_squared() / self.radius_squared;
        Some(Sight { pixel, density, step: density.sqrt(), off_axis })
    }
}
