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
        let (Rig { camera, camera_height: height, .. }, on_body) = (self.rig, self.body_from_world.apply([x, y, 0.0]));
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
        let ((pixel, depth), Rig { camera, camera_height, .. }) = (self.outlook.find(place)?, self.outlook.rig);
        let footprint = depth.powi(3) / (camera_height * camera.focal()[0] * camera.focal()[1]);
        Some((self.image.at(pixel, self.cell / footprint.sqrt()), footprint as f32))
    }
}

pub(super) struct FromAbove<'a> {
    pub map: &'a Map,
    pub image: Halvings,
    pub map_from_world: Transform,
    pub cell: f64,
}

impl Sight for FromAbove<'_> {
    fn at(&self, [x, y]: [f64; 2]) -> Option<(f32, f32)> {
        let ([x, y, _], map) = (self.map_from_world.apply([x, y, 0.0]), self.map);
        let (width, height) = (map.image().width(), map.image().height());
        let column = (x - map.origin()[0]) / map.resolution() - 0.5;
        let row = height as f64 - 0.5 - (y - map.origin()[1]) / map.resolution();
        let is_on = (0.0..width as f64 - 1.0).contains(&column) && (0.0..height as f64 - 1.0).contains(&row);
        let is_known = |mask: &GreyImage| {
            [0, 1, width, width + 1].iter().all(|by| mask.pixels()[row as usize * width + column as usize + by] != 0)
        };
        (is_on && map.mask().is_none_or(is_known))
            .then(|| (self.image.at([column, row], self.cell / map.resolution()), map.resolution().powi(2) as f32))
    }
}

/// An image at halving resolutions, so that a cell which covers many pixels gets their mean.
pub(super) struct Halvings(Vec<([usize; 2], Vec<u8>)>);

impl Halvings {
    pub fn new(image: &GreyImage) -> Self {
        let halved = |([width, height], pixels): &([usize; 2], Vec<u8>)| {
            let size = [width / 2, height / 2];
            let mean = |at: usize| {
                let first = 2 * (at / size[0] * width + at % size[0]);
                ((2 + [0, 1, *width, width + 1].iter().map(|by| u16::from(pixels[first + by])).sum::<u16>()) / 4) as u8
            };
            (size[0].min(size[1]) >= 2).then(|| (size, (0..size[0] * size[1]).map(mean).collect()))
        };
        Self(std::iter::successors(Some(([image.width(), image.height()], image.pixels().to_vec())), halved).collect())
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
