use viewcast_core::{GreyImage, InvalidInput, Map, Pose, Transform};

use crate::{
    elevation::Elevation,
    picture::Picture,
    relief::{Ray, Relief},
};

/// The ground that a simulated rover drives on.
pub struct Terrain {
    pub(crate) picture: Picture,
    /// A yard's rocks, among which the body stays level.
    pub(crate) relief: Option<Relief>,
    /// A user's heights, with which the body leans. With neither, the ground is flat.
    pub(crate) elevation: Option<Elevation>,
    /// A cell's width and length in metres.
    pub(crate) cell: [f64; 2],
    pub(crate) origin: [f64; 2],
}

impl Terrain {
    /// Ground that looks like the map, and has its heights or is flat. Its unknown parts, and all beyond it, are its mean grey.
    pub fn draped(map: &Map) -> Self {
        let image = map.image();
        let width = map.image().width();
        let known = |at: usize| map.mask().is_none_or(|mask| mask.pixels()[at] != 0).then_some(image.pixels()[at]);
        let (sum, count) = (0..image.pixels().len())
            .filter_map(known)
            .fold((0, 0), |(sum, count), grey| (sum + u64::from(grey), count + 1));
        let mean = sum.checked_div(count).unwrap_or(128) as u8;
        let northwards = (0..image.height()).rev().flat_map(|row| row * width..(row + 1) * width);
        let greys = northwards.map(|at| known(at).unwrap_or(mean)).collect();
        let picture = Picture::new([width, image.height()], greys, Some(mean));
        let elevation = map.shared_heights().map(Elevation::new);
        Self { picture, relief: None, elevation, cell: [map.resolution(); 2], origin: map.origin() }
    }

    /// What an orbiter would see, with pixels `resolution` metres wide.
    pub fn from_above(&self, resolution: f64) -> Result<Map, InvalidInput> {
        InvalidInput::check("the resolution", resolution, 1e-6..=1e4)?;
        let [width, height] =
            [0, 1].map(|axis| (self.picture.size()[axis] as f64 * self.cell[axis] / resolution) as usize);
        Map::check_size(width, height)?;
        let [across, up] = self.cell.map(|cell| (resolution / cell) as f32);
        let pixel = |at: usize| {
            let place = [((at % width) as f32 + 0.5) * across, ((height - at / width) as f32 - 0.5) * up];
            (self.picture.sample(place, 1.4 * across) + 0.5) as u8
        };
        Map::new(GreyImage::new(width, height, (0..width * height).map(pixel).collect())?, resolution)?
            .with_origin(self.origin)
    }

    /// Metres by which the ground stands above z = 0. NaN where an elevation model does not say.
    pub fn height(&self, place: [f64; 2]) -> f64 {
        if let Some(elevation) = &self.elevation {
            return elevation.heights.at(place).unwrap_or(f64::NAN);
        }
        let [x, y] = self.in_cells(place);
        self.relief.as_ref().map_or(0.0, |relief| relief.height(x, y).into())
    }

    /// Whether it was draped over a map's heights.
    pub fn has_elevation_model(&self) -> bool {
        self.elevation.is_some()
    }

    /// `None` off an elevation model, or with a wheel over a hole in it.
    pub(crate) fn world_from_body(&self, pose: Pose, wheels: [f64; 2]) -> Option<Transform> {
        self.elevation.as_ref().map_or(Some(pose.into()), |elevation| elevation.heights.resting_pose(pose, wheels))
    }

    /// Ground with relief repeats, so places are brought near the origin, where f32 is exact enough.
    pub(crate) fn in_cells(&self, place: [f64; 2]) -> [f32; 2] {
        [0, 1].map(|axis| {
            let cells = (place[axis] - self.origin[axis]) / self.cell[axis];
            (if self.relief.is_some() {
                cells.rem_euclid(self.picture.size()[axis] as f64)
            } else {
                cells.clamp(-1e8, 1e8)
            }) as f32
        })
    }

    #[inline]
    pub(crate) fn cast(&self, ray: &Ray, roof: f32, furthest: f32, coarseness: f32) -> Option<f32> {
        match &self.relief {
            _ if ray.way[2] >= 0.0 => None,
            Some(relief) => relief.cast(ray, roof, furthest, coarseness),
            None => Some(-ray.from[2] / ray.way[2]).filter(|&range| range < furthest),
        }
    }
}

impl std::fmt::Debug for Terrain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Terrain({:?} cells of {:?} m)", self.picture.size(), self.cell)
    }
}
