//! What one image, from the rover or from above, says of each place on the ground.

use viewcast_core::{GreyImage, Map, Pointing, Pose, Rig, Transform, View};

/// Pixels at an image's border that are left out.
const BORDER: f64 = 2.0;
/// The share of the camera's height by which the body is grown, for pointing error and its own blur.
const BODY_MARGIN: f64 = 0.02;

pub(super) trait Sight: Sync {
    /// The grey level at a place, and the area of its pixel's footprint in square metres.
    fn at(&self, place: [f64; 2]) -> Option<(f32, f32)>;
}

/// Where the ground lies in a rover's image.
pub(super) struct Outlook<'a> {
    rig: &'a Rig,
    camera_from_body: Transform,
    body_from_world: Transform,
    range: f64,
}

impl<'a> Outlook<'a> {
    pub fn new(rig: &'a Rig, &View { x, y, heading, pan, tilt, .. }: &View, range: f64) -> Self {
        let camera_from_body = rig.body_from_camera(Pointing { pan, tilt }).inverse();
        Self { rig, camera_from_body, body_from_world: Transform::from(Pose { x, y, heading }).inverse(), range }
    }

    /// The pixel that shows a place, and its depth.
    #[inline]
    pub fn find(&self, [x, y]: [f64; 2]) -> Option<([f64; 2], f64)> {
        let Rig { camera, camera_height: height, .. } = self.rig;
        let on_body = self.body_from_world.apply([x, y, 0.0]);
        let [right, down, depth] = self.camera_from_body.apply(on_body);
        let [u, v] = [(0, right), (1, down)].map(|(i, metres)| camera.centre()[i] + camera.focal()[i] * metres / depth);
        let is_within = |pixel: f64, side: usize| pixel >= BORDER && pixel <= side as f64 - 1.0 - BORDER;
        let is_seen = depth > 0.0
            && is_within(u, camera.width())
            && is_within(v, camera.height())
            && on_body[0].powi(2) + on_body[1].powi(2) <= self.range.powi(2)
            && !self.rig.hides([0.0, 0.0, *height], on_body, BODY_MARGIN * height);
        is_seen.then_some(([u, v], depth))
    }
}

pub(super) struct FromRover<'a> {
    pub outlook: Outlook<'a>,
    pub image: Halvings,
    pub cell: f64,
}

impl Sight for FromRover<'_> {
    #[inline]
    fn at(&self, place: [f64; 2]) -> Option<(f32, f32)> {
        let (pixel, depth) = self.outlook.find(place)?;
        let Rig { camera, camera_height, .. } = self.outlook.rig;
        let footprint = depth.powi(3) / (camera_height * camera.focal()[0] * camera.focal()[1]);
        Some((self.image.at(pixel, self.cell / footprint.sqrt()), footprint as f32))
    }
}

pub(super) struct FromAbove<'a> {
    map: &'a Map,
    map_from_world: Transform,
    /// A cell of the belief, in the map's pixels.
    width: f64,
    /// The part of the map that is in range, and its first column and row.
    part: Halvings,
    corner: [f64; 2],
}

impl<'a> FromAbove<'a> {
    /// Sees as far as `range` from `near`. An orbital image can be vast, so no more of it is filtered.
    pub fn new(map: &'a Map, map_from_world: Pose, near: [f64; 2], range: f64, cell: f64) -> Self {
        let map_from_world = Transform::from(map_from_world);
        let width = cell / map.resolution();
        let middle = pixel_of(map, &map_from_world, near);
        let size = [map.image().width(), map.image().height()];
        // On the grid of the level that is read, so that the cut does not change what a place looks like.
        let grid = (width as usize).clamp(1, 1 << 30).next_power_of_two();
        let reach = range / map.resolution();
        let [columns, rows] = [0, 1].map(|axis| {
            let first = ((middle[axis] - reach) as usize).min(size[axis]).saturating_sub(2 * grid) / grid * grid;
            first..((middle[axis] + reach) as usize).saturating_add(3 * grid).min(size[axis])
        });
        let lines = rows.clone().map(|row| &map.image().pixels()[row * size[0]..][columns.clone()]);
        let part = Halvings::of([columns.len(), rows.len()], lines.collect::<Vec<_>>().concat());
        Self { map, map_from_world, width, part, corner: [columns.start as f64, rows.start as f64] }
    }
}

fn pixel_of(map: &Map, map_from_world: &Transform, [x, y]: [f64; 2]) -> [f64; 2] {
    let [x, y, _] = map_from_world.apply([x, y, 0.0]);
    let [east, north] = [x - map.origin()[0], y - map.origin()[1]].map(|metres| metres / map.resolution());
    [east - 0.5, map.image().height() as f64 - 0.5 - north]
}

impl Sight for FromAbove<'_> {
    fn at(&self, place: [f64; 2]) -> Option<(f32, f32)> {
        let [column, row] = pixel_of(self.map, &self.map_from_world, place);
        let map = self.map;
        let width = map.image().width();
        let height = map.image().height();
        let is_on = (0.0..width as f64 - 1.0).contains(&column) && (0.0..height as f64 - 1.0).contains(&row);
        let is_known = |mask: &GreyImage| {
            [0, 1, width, width + 1].iter().all(|by| mask.pixels()[row as usize * width + column as usize + by] != 0)
        };
        let grey = || self.part.at([column - self.corner[0], row - self.corner[1]], self.width);
        (is_on && map.mask().is_none_or(is_known)).then(|| (grey(), map.resolution().powi(2) as f32))
    }
}

/// An image at halving resolutions, so that a cell which covers many pixels gets their mean.
pub(super) struct Halvings(Vec<([usize; 2], Vec<u8>)>);

impl Halvings {
    pub fn new(image: &GreyImage) -> Self {
        Self::of([image.width(), image.height()], image.pixels().to_vec())
    }

    fn of(size: [usize; 2], pixels: Vec<u8>) -> Self {
        let halved = |([width, height], pixels): &([usize; 2], Vec<u8>)| {
            let size = [width / 2, height / 2];
            let mean = |at: usize| {
                let first = 2 * (at / size[0] * width + at % size[0]);
                ((2 + [0, 1, *width, width + 1].iter().map(|by| u16::from(pixels[first + by])).sum::<u16>()) / 4) as u8
            };
            (size[0].min(size[1]) >= 2).then(|| (size, (0..size[0] * size[1]).map(mean).collect()))
        };
        Self(std::iter::successors(Some((size, pixels)), halved).collect())
    }

    /// Averaged over about `width` pixels.
    #[inline]
    fn at(&self, pixel: [f64; 2], width: f64) -> f32 {
        let level = ((width as usize).max(1).ilog2() as usize).min(self.0.len() - 1);
        let (size, pixels) = &self.0[level];
        let [(x, across), (y, down)] = [0, 1].map(|axis| {
            let place = ((pixel[axis] + 0.5) / f64::from(1 << level) - 0.5).clamp(0.0, size[axis] as f64 - 1.001);
            (place as usize, (place - (place as usize) as f64) as f32)
        });
        let along = |at: usize| f32::from(pixels[at]) * (1.0 - across) + f32::from(pixels[at + 1]) * across;
        along(y * size[0] + x) * (1.0 - down) + along((y + 1) * size[0] + x) * down
    }
}
