//! Defines the simulator's terrain: ground that is a texture with optional heights. It is either a generated test yard
//! or a user's map.

mod elevation;
mod level_view;
pub(crate) mod relief;
pub(crate) mod surface;
mod tilted_view;

use viewcast_core::{GreyImage, InvalidInput, Map, Pointing, Pose, Rig, Transform};

use self::{
    elevation::Elevation,
    relief::{Ray, Relief},
};
use crate::render::{Exposure, Texture};

/// The depths at which the haze starts and at which it hides everything, in multiples of the camera's height.
const HAZE_CAMERA_HEIGHTS: [f32; 2] = [5.0, 9.0];

/// The ground that a simulated rover drives on.
pub struct Terrain {
    pub(crate) texture: Texture,
    /// The heights of a yard's sand and rocks, among which the rover stays level.
    pub(crate) relief: Option<Relief>,
    /// A user's elevation model, with which the rover tilts. With neither kind of heights, the ground is flat.
    pub(crate) elevation: Option<Elevation>,
    /// A cell's width and length in metres.
    pub(crate) cell_size: [f64; 2],
    pub(crate) origin: [f64; 2],
}

impl Terrain {
    /// Makes ground that looks like the map, and has its heights or is flat. The map's unknown parts, and everything
    /// beyond it, get its mean grey.
    pub fn draped(map: &Map) -> Self {
        let image = map.image();
        let width = map.image().width();
        let known = |at: usize| map.mask().is_none_or(|mask| mask.pixels()[at] != 0).then_some(image.pixels()[at]);
        let (sum, count) = (0..image.pixels().len())
            .filter_map(known)
            .fold((0, 0), |(sum, count), grey| (sum + u64::from(grey), count + 1));
        let mean = sum.checked_div(count).unwrap_or(128) as u8;

        let south_to_north = (0..image.height()).rev().flat_map(|row| row * width..(row + 1) * width);
        let greys = south_to_north.map(|at| known(at).unwrap_or(mean)).collect();
        let texture = Texture::new([width, image.height()], greys, Some(mean));
        let elevation = map.shared_heights().map(Elevation::new);
        Self { texture, relief: None, elevation, cell_size: [map.resolution(); 2], origin: map.origin() }
    }

    /// Renders a top-down map of the terrain, as an orbiter would see it, with pixels `resolution` metres wide.
    pub fn from_above(&self, resolution: f64) -> Result<Map, InvalidInput> {
        InvalidInput::check("the resolution", resolution, 1e-6..=1e4)?;
        let [width, height] =
            [0, 1].map(|axis| (self.texture.size()[axis] as f64 * self.cell_size[axis] / resolution) as usize);
        Map::check_size(width, height)?;

        let [across, up] = self.cell_size.map(|metres| (resolution / metres) as f32);
        let pixel = |at: usize| {
            let place = [((at % width) as f32 + 0.5) * across, ((height - at / width) as f32 - 0.5) * up];
            (self.texture.sample(place, 1.4 * across) + 0.5) as u8
        };
        Map::new(GreyImage::new(width, height, (0..width * height).map(pixel).collect())?, resolution)?
            .with_origin(self.origin)
    }

    /// The ground's height in metres above z = 0. It is NaN where an elevation model has no value.
    pub fn height(&self, place: [f64; 2]) -> f64 {
        if let Some(elevation) = &self.elevation {
            return elevation.heights.at(place).unwrap_or(f64::NAN);
        }
        let [x, y] = self.in_cells(place);
        self.relief.as_ref().map_or(0.0, |relief| relief.height(x, y).into())
    }

    /// Whether the terrain was made with a map's heights.
    pub fn has_elevation_model(&self) -> bool {
        self.elevation.is_some()
    }

    /// The pose of a rover that rests on the ground. `None` off an elevation model, or with a wheel over a hole.
    pub(crate) fn world_from_body(&self, pose: Pose, wheels: [f64; 2]) -> Option<Transform> {
        self.elevation.as_ref().map_or(Some(pose.into()), |elevation| elevation.heights.resting_pose(pose, wheels))
    }

    /// Converts a position to cells. Ground with relief repeats, so it is wrapped to near the origin, where f32 is
    /// exact enough.
    pub(crate) fn in_cells(&self, place: [f64; 2]) -> [f32; 2] {
        [0, 1].map(|axis| {
            let cells = (place[axis] - self.origin[axis]) / self.cell_size[axis];
            if self.relief.is_some() {
                cells.rem_euclid(self.texture.size()[axis] as f64) as f32
            } else {
                cells.clamp(-1e8, 1e8) as f32
            }
        })
    }

    /// Renders the view of a camera that is `right_offset` metres to the right of the mast's axes.
    pub(crate) fn expose(
        &self,
        rig: &Rig,
        pose: Pose,
        world_from_body: Transform,
        pointing: Pointing,
        right_offset: f64,
    ) -> Exposure {
        match &self.elevation {
            Some(elevation) => tilted_view::expose(self, elevation, rig, world_from_body, pointing, right_offset),
            None => level_view::expose(self, rig, pose, pointing, right_offset),
        }
    }

    /// Finds where a ray meets a yard or flat ground, as [`Relief::cast`] does.
    #[inline]
    fn cast(&self, ray: &Ray, height_bound: f32, max_range: f32, min_relative_step: f32) -> Option<f32> {
        match &self.relief {
            _ if ray.direction[2] >= 0.0 => None,
            Some(relief) => relief.cast(ray, height_bound, max_range, min_relative_step),
            None => Some(-ray.origin[2] / ray.direction[2]).filter(|&range| range < max_range),
        }
    }
}

impl std::fmt::Debug for Terrain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Terrain({:?} cells of {:?} m)", self.texture.size(), self.cell_size)
    }
}
