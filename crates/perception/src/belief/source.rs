//! Looks up the ground's brightness at a world position in one image, taken by the rover's camera or from overhead. The
//! belief (the map that the rover builds) is updated from these samples.

use viewcast_core::{GreyImage, Map, Pointing, Pose, Rig, Transform, View};

use super::surface::SeenSurface;

/// This many pixels at an image's border are left out.
const BORDER: f64 = 2.0;
/// The rover's body is enlarged by this fraction of the camera's height, to allow for pointing error and blur.
const BODY_MARGIN: f64 = 0.02;
/// Ground that is seen edge-on counts as if the camera were this fraction of its height above it.
const MIN_CLEARANCE: f64 = 0.1;

pub(super) trait GroundSource: Sync {
    /// The grey level at a world position, and the area of its pixel's footprint in square metres. That is infinite
    /// where other ground is in the way.
    fn at(&self, position: [f64; 2]) -> Option<(f32, f32)>;
}

/// Projects the ground into the rover's camera.
pub(super) struct GroundProjection<'a> {
    rig: &'a Rig,
    camera_from_body: Transform,
    body_from_world: Transform,
    range: f64,
}

impl<'a> GroundProjection<'a> {
    pub fn new(rig: &'a Rig, pointing: Pointing, world_from_body: &Transform, range: f64) -> Self {
        let camera_from_body = rig.body_from_camera(pointing).inverse();
        Self { rig, camera_from_body, body_from_world: world_from_body.inverse(), range }
    }

    /// For a rover that stands level at z = 0.
    pub fn level(rig: &'a Rig, &View { x, y, heading, pan, tilt, .. }: &View, range: f64) -> Self {
        Self::new(rig, Pointing { pan, tilt }, &Pose { x, y, heading }.into(), range)
    }

    /// Whether a point is within `margin` metres of the view's sides, and so is worth a closer look.
    pub fn is_near_view(&self, point: [f64; 3], margin: f64) -> bool {
        let camera = &self.rig.camera;
        let [right, _, depth] = self.camera_from_body.apply(self.body_from_world.apply(point));
        let half_width = camera.centre()[0].max(camera.width() as f64 - camera.centre()[0]) / camera.focal()[0];
        right.abs() <= half_width * (depth + margin) + margin
    }

    /// The pixel and depth of a point in the world, if it is in view, in range and not hidden by the rover's body.
    #[inline]
    pub fn find(&self, point: [f64; 3]) -> Option<([f64; 2], f64)> {
        let Rig { camera, camera_height: height, .. } = self.rig;
        let in_body = self.body_from_world.apply(point);
        let [right, down, depth] = self.camera_from_body.apply(in_body);
        let u = camera.centre()[0] + camera.focal()[0] * right / depth;
        let v = camera.centre()[1] + camera.focal()[1] * down / depth;

        let is_within = |pixel: f64, side: usize| pixel >= BORDER && pixel <= side as f64 - 1.0 - BORDER;
        let is_seen = depth > 0.0
            && is_within(u, camera.width())
            && is_within(v, camera.height())
            && in_body[0].powi(2) + in_body[1].powi(2) <= self.range.powi(2)
            && !self.rig.hides(self.rig.camera_centre(), in_body, BODY_MARGIN * height);
        is_seen.then_some(([u, v], depth))
    }
}

pub(super) struct RoverImage<'a> {
    pub projection: GroundProjection<'a>,
    pub image: Pyramid,
    /// Without one, the ground is z = 0.
    pub surface: Option<SeenSurface>,
    /// The width of a cell of the belief, in metres.
    pub cell: f64,
}

impl GroundSource for RoverImage<'_> {
    #[inline]
    fn at(&self, position @ [x, y]: [f64; 2]) -> Option<(f32, f32)> {
        let Rig { camera, camera_height, .. } = self.projection.rig;
        let z = self.surface.as_ref().map_or(0.0, |seen| seen.surface.height_at(position));
        let (pixel, depth) = self.projection.find([x, y, z])?;
        let level_footprint = depth.powi(3) / (camera_height * camera.focal()[0] * camera.focal()[1]);
        let grey = self.image.at(pixel, self.cell / level_footprint.sqrt());

        let foreshortening = self.surface.as_ref().map_or(1.0, |seen| match seen.clearance_at(position) {
            Some(clearance) => camera_height / clearance.max(MIN_CLEARANCE * camera_height),
            None => f64::INFINITY,
        });
        Some((grey, (level_footprint * foreshortening) as f32))
    }
}

pub(super) struct OverheadImage<'a> {
    map: &'a Map,
    map_from_world: Transform,
    /// The width of a cell of the belief, in the map's pixels.
    width: f64,
    /// The part of the map that is in range, and its first column and row.
    crop: Pyramid,
    corner: [f64; 2],
}

impl<'a> OverheadImage<'a> {
    /// Crops the map to within `range` of `near`. An orbital image can be huge, so the pyramid covers only this crop.
    pub fn new(map: &'a Map, map_from_world: Pose, near: [f64; 2], range: f64, cell: f64) -> Self {
        let map_from_world = Transform::from(map_from_world);
        let width = cell / map.resolution();
        let middle = pixel_of(map, &map_from_world, near);
        let size = [map.image().width(), map.image().height()];

        // The crop is aligned to the pixels of the level that is read, so that cropping does not change any sample.
        let alignment = (width as usize).clamp(1, 1 << 30).next_power_of_two();
        let radius = range / map.resolution();
        let [columns, rows] = [0, 1].map(|axis| {
            let first = ((middle[axis] - radius) as usize).min(size[axis]).saturating_sub(2 * alignment) / alignment
                * alignment;
            first..((middle[axis] + radius) as usize).saturating_add(3 * alignment).min(size[axis])
        });

        let lines = rows.clone().map(|row| &map.image().pixels()[row * size[0]..][columns.clone()]);
        let crop = Pyramid::of([columns.len(), rows.len()], lines.collect::<Vec<_>>().concat());
        Self { map, map_from_world, width, crop, corner: [columns.start as f64, rows.start as f64] }
    }
}

fn pixel_of(map: &Map, map_from_world: &Transform, [x, y]: [f64; 2]) -> [f64; 2] {
    let [x, y, _] = map_from_world.apply([x, y, 0.0]);
    let east = (x - map.origin()[0]) / map.resolution();
    let north = (y - map.origin()[1]) / map.resolution();
    [east - 0.5, map.image().height() as f64 - 0.5 - north]
}

impl GroundSource for OverheadImage<'_> {
    fn at(&self, position: [f64; 2]) -> Option<(f32, f32)> {
        let [column, row] = pixel_of(self.map, &self.map_from_world, position);
        let map = self.map;
        let width = map.image().width();
        let height = map.image().height();
        let is_inside = (0.0..width as f64 - 1.0).contains(&column) && (0.0..height as f64 - 1.0).contains(&row);
        let is_known = |mask: &GreyImage| {
            [0, 1, width, width + 1]
                .iter()
                .all(|offset| mask.pixels()[row as usize * width + column as usize + offset] != 0)
        };
        let grey = || self.crop.at([column - self.corner[0], row - self.corner[1]], self.width);
        (is_inside && map.mask().is_none_or(is_known)).then(|| (grey(), map.resolution().powi(2) as f32))
    }
}

/// An image pyramid, so that a cell which covers many pixels gets their mean.
pub(super) struct Pyramid(Vec<([usize; 2], Vec<u8>)>);

impl Pyramid {
    pub fn new(image: &GreyImage) -> Self {
        Self::of([image.width(), image.height()], image.pixels().to_vec())
    }

    fn of(size: [usize; 2], pixels: Vec<u8>) -> Self {
        let halved = |([width, height], pixels): &([usize; 2], Vec<u8>)| {
            let size = [width / 2, height / 2];
            let mean = |at: usize| {
                let first = 2 * (at / size[0] * width + at % size[0]);
                ((2 + [0, 1, *width, width + 1].iter().map(|offset| u16::from(pixels[first + offset])).sum::<u16>())
                    / 4) as u8
            };
            (size[0].min(size[1]) >= 2).then(|| (size, (0..size[0] * size[1]).map(mean).collect()))
        };
        Self(std::iter::successors(Some((size, pixels)), halved).collect())
    }

    /// Samples bilinearly, from the level whose pixels are about `width` wide.
    #[inline]
    fn at(&self, pixel: [f64; 2], width: f64) -> f32 {
        let level = ((width as usize).max(1).ilog2() as usize).min(self.0.len() - 1);
        let (size, pixels) = &self.0[level];
        let split = |axis: usize| {
            let position = ((pixel[axis] + 0.5) / f64::from(1 << level) - 0.5).clamp(0.0, size[axis] as f64 - 1.001);
            let whole = position as usize;
            (whole, (position - whole as f64) as f32)
        };
        let (x, across) = split(0);
        let (y, down) = split(1);

        let in_row = |at: usize| f32::from(pixels[at]) * (1.0 - across) + f32::from(pixels[at + 1]) * across;
        in_row(y * size[0] + x) * (1.0 - down) + in_row((y + 1) * size[0] + x) * down
    }
}
