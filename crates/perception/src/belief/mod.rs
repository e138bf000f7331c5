//! Holds the belief: the top-down map that a rover builds from its own frames, and plans its views on. Each map cell
//! has a mean grey level and a variance (Strader et al., 2020, sections 4.1 and 5.4). Heights, with their variances, are
//! on a coarser grid. Both are allocated in square tiles.

mod file;
mod fuse;
mod heights;
mod locate;
mod plane;
mod source;
mod surface;

use std::collections::BTreeMap;

pub use file::BeliefFileError;
use viewcast_core::{GreyImage, InvalidInput, Map, limits, settings};

use self::heights::Post;

/// A tile is this many cells wide and high.
const TILE: usize = 128;
/// A height stands for a square that is this many cells wide.
const POST_CELLS: usize = 8;
const TILE_POSTS: usize = TILE / POST_CELLS;
const MAX_TILES: usize = 16_384;

/// A tile's column and row. Tile (0, 0) has its lower-left corner at the world's origin.
type TileIndex = [i64; 2];

settings! {
    /// The grid of the map that a drive builds, and its noise model. Lengths are in metres.
    #[non_exhaustive]
    pub struct BeliefSettings {
        /// A cell's width. It scales with the camera's height, though a stored map keeps its own cells.
        #[setting(key = "map.resolution_m", range = 1e-4..=100.0, derived)]
        pub resolution: f64 = 0.01,
        /// The distance along the ground beyond which an image is not used. It scales with the camera's height.
        #[setting(key = "map.range_m", range_from = |map| 32.0 * map.resolution..=2048.0 * map.resolution, derived)]
        pub range: f64 = 7.0,
        /// The standard deviation of a pixel that covers one cell or less, in grey levels. It grows with the footprint.
        #[setting(key = "map.pixel_noise_grey", range = 0.01..=255.0)]
        pub pixel_noise: f64 = 4.0,
        /// The standard deviation of the noise added to a cell before each update, since poses drift and ground is not
        /// flat.
        #[setting(key = "map.process_noise_grey", range = 0.0..=255.0)]
        pub process_noise: f64 = 4.0,
        /// Whether stereo frames give the map heights. Without them, the ground is taken to be flat.
        #[setting(key = "map.heights")]
        pub heights: bool = true,
        /// The maximum number of tiles (128 x 128 cells, 132 KiB each). Those furthest from the rover are dropped
        /// first.
        #[setting(key = "map.max_tiles", range_from = |map| map.tiles_in_range()..=MAX_TILES as f64)]
        pub max_tiles: usize = 512,
    }
}

impl BeliefSettings {
    fn tiles_in_range(&self) -> f64 {
        (2.0 * self.range / (self.resolution * TILE as f64) + 2.0).floor().powi(2)
    }
}

/// A square of the map. Its row 0 is at the south, and an unknown cell has an infinite variance.
#[derive(Clone, PartialEq)]
struct Tile {
    cells: Vec<Cell>,
    posts: Vec<Post>,
    /// The belief's revision when its cells last changed.
    revision: u64,
}

impl Tile {
    fn unknown() -> Self {
        Self {
            cells: vec![Cell::UNKNOWN; TILE * TILE],
            posts: vec![Post::UNKNOWN; TILE_POSTS * TILE_POSTS],
            revision: 0,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Cell {
    mean: f32,
    variance: f32,
}

impl Cell {
    const UNKNOWN: Self = Self { mean: 0.0, variance: f32::INFINITY };
    /// The variance of a cell that has only been in view behind a rock or a ridge. Its mean is that of what hid it.
    const HIDDEN_VARIANCE: f32 = f32::MAX;

    fn is_seen(&self) -> bool {
        self.variance < Self::HIDDEN_VARIANCE
    }

    fn has_been_in_view(&self) -> bool {
        self.variance.is_finite()
    }

    /// The Kalman update (Strader et al., Eq. 28 and 29), in a form that also works for an infinite variance.
    fn update(&mut self, measurement: f32, measurement_variance: f32, process_variance: f32) {
        let gain = 1.0 / (1.0 + measurement_variance / (self.variance + process_variance));
        self.mean += gain * (measurement - self.mean);
        self.variance = gain * measurement_variance;
    }
}

/// A map of the ground that grows in tiles as images come in.
///
/// ```
/// # mod viewcast { pub use {viewcast_core::*, viewcast_perception::*}; }
/// use viewcast::{GreyImage, Rig, View, belief::*};
///
/// let mut belief = Belief::new(&BeliefSettings::default())?;
/// let image = GreyImage::new(640, 480, vec![200; 640 * 480])?;
/// belief.fuse(&image, &Rig::default(), &View::new(0.0, 0.0, 0.0, 0.0, 0.5))?;
///
/// assert!(belief.at([2.5, 0.0]).is_some_and(|[mean, _]| mean.round() == 200.0));
/// assert_eq!(belief.at([-2.5, 0.0]), None, "the ground behind the rover is still unknown");
/// let to_plan_on = belief.map([-3.0, -3.0], [3.0, 3.0])?;
/// assert!(to_plan_on.mask().is_some());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Belief {
    settings: BeliefSettings,
    tiles: BTreeMap<TileIndex, Tile>,
    revision: u64,
    /// The exposure gain that made the last image as bright as the map.
    gain: f32,
    /// Whether the heights come from a file, and have not yet been compared with this drive's.
    has_foreign_datum: bool,
}

impl Belief {
    /// A belief in which all ground is unknown.
    pub fn new(settings: &BeliefSettings) -> Result<Self, InvalidInput> {
        settings.validate()?;
        Ok(Self {
            settings: settings.clone(),
            tiles: BTreeMap::new(),
            revision: 0,
            gain: 1.0,
            has_foreign_datum: false,
        })
    }

    /// The settings that the belief was made with.
    pub fn settings(&self) -> &BeliefSettings {
        &self.settings
    }

    /// The mean grey level and its variance at a position, if that is known.
    pub fn at(&self, position: [f64; 2]) -> Option<[f64; 2]> {
        self.cell_at(position).filter(Cell::is_seen).map(|cell| [cell.mean.into(), cell.variance.into()])
    }

    /// Whether a position has been in view, but only behind a rock or a ridge.
    #[doc(hidden)]
    pub fn is_hidden(&self, position: [f64; 2]) -> bool {
        self.cell_at(position).is_some_and(|cell| cell.variance == Cell::HIDDEN_VARIANCE)
    }

    fn cell_at(&self, position: [f64; 2]) -> Option<Cell> {
        // NaN would be cast to cell 0.
        if position.iter().any(|metres| metres.is_nan()) {
            return None;
        }

        let [x, y] = position.map(|metres| (metres / self.settings.resolution).floor() as i64);
        let [column, row] = [x, y].map(|cell| cell.rem_euclid(TILE as i64) as usize);
        Some(self.tiles.get(&[x, y].map(|cell| cell.div_euclid(TILE as i64)))?.cells[row * TILE + column])
    }

    /// The number of allocated tiles.
    #[doc(hidden)]
    pub fn tile_count(&self) -> usize {
        self.tiles.len()
    }

    /// A counter that increases with each change.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Each tile that has changed since that revision, as a small map with no heights.
    pub fn changed_since(&self, revision: u64) -> Result<Vec<Map>, InvalidInput> {
        let changed = self.tiles.iter().filter(|(_, tile)| tile.revision > revision);
        changed.map(|(&index, _)| self.image_of(index, index, Cell::is_seen)).collect()
    }

    /// Returns the cells' means as a map of whole tiles that covers `south_west` to `north_east`. Unknown cells are
    /// masked. The map has heights if any is known there, and those that are not are interpolated.
    pub fn map(&self, south_west: [f64; 2], north_east: [f64; 2]) -> Result<Map, InvalidInput> {
        self.map_of(south_west, north_east, Cell::is_seen)
    }

    /// The same, but the ground behind a rock looks like the rock, and is not masked. No feature is found near a mask,
    /// so a forecast would otherwise lose the rock's own.
    #[doc(hidden)]
    pub fn map_to_render(&self, south_west: [f64; 2], north_east: [f64; 2]) -> Result<Map, InvalidInput> {
        self.map_of(south_west, north_east, Cell::has_been_in_view)
    }

    fn map_of(
        &self,
        south_west: [f64; 2],
        north_east: [f64; 2],
        is_known: impl Fn(&Cell) -> bool,
    ) -> Result<Map, InvalidInput> {
        for (axis, name) in ["x", "y"].into_iter().enumerate() {
            InvalidInput::check(name, south_west[axis], -limits::COORDINATE..=limits::COORDINATE)?;
            InvalidInput::check(name, north_east[axis], south_west[axis]..=limits::COORDINATE)?;
        }
        let first = self.tile_at(south_west);
        let last = self.tile_at(north_east);
        let map = self.image_of(first, last, is_known)?;

        let first_post = first.map(|tile| tile * TILE_POSTS as i64);
        let last_post = last.map(|tile| (tile + 1) * TILE_POSTS as i64 - 1);
        match self.settings.heights.then(|| self.surface(first_post, last_post)).flatten() {
            Some(surface) => map.with_heights(surface.into_heights()?),
            None => Ok(map),
        }
    }

    /// The south-west and north-east corners of its tiles, moved inwards by one cell.
    pub fn bounds(&self) -> Option<[[f64; 2]; 2]> {
        let side = self.tile_side();
        let cell = self.settings.resolution;
        let along = |axis: usize| self.tiles.keys().map(move |index| index[axis]);
        let min = [along(0).min()?, along(1).min()?];
        let max = [along(0).max()?, along(1).max()?];
        Some([min.map(|tile| tile as f64 * side + cell), max.map(|tile| (tile + 1) as f64 * side - cell)])
    }

    /// Makes every cell and height so uncertain that the next images replace it. This is for when the rover has lost its position.
    #[doc(hidden)]
    pub fn inflate_variances(&mut self) {
        let height_variance = self.post_spacing().powi(2);
        for tile in self.tiles.values_mut() {
            tile.cells.iter_mut().for_each(|cell| cell.variance += 255.0 * 255.0);
            tile.posts.iter_mut().for_each(|post| post.variance += height_variance);
        }
    }

    fn tile_side(&self) -> f64 {
        self.settings.resolution * TILE as f64
    }

    fn tile_at(&self, point: [f64; 2]) -> TileIndex {
        point.map(|metres| (metres / self.tile_side()).floor() as i64)
    }

    /// The flat map of the tiles from `first`, at the south-west, to `last`, at the north-east.
    fn image_of(
        &self,
        first: TileIndex,
        last: TileIndex,
        is_known: impl Fn(&Cell) -> bool,
    ) -> Result<Map, InvalidInput> {
        let [width, height] = [0, 1].map(|axis| ((last[axis] - first[axis] + 1) as usize).saturating_mul(TILE));
        Map::check_size(width, height)?;

        let mut greys = vec![0; width * height];
        let mut known = vec![0; width * height];
        let covered = self.tiles.range(first..=last).filter(|(index, _)| (first[1]..=last[1]).contains(&index[1]));
        for (index, tile) in covered {
            let corner = (last[1] - index[1]) as usize * TILE * width + (index[0] - first[0]) as usize * TILE;
            for (row, cells) in tile.cells.chunks(TILE).rev().enumerate() {
                let at = corner + row * width;
                for ((grey, known), cell) in greys[at..].iter_mut().zip(&mut known[at..]).zip(cells) {
                    *grey = (cell.mean + 0.5) as u8;
                    *known = if is_known(cell) { 255 } else { 0 };
                }
            }
        }

        let map = Map::new(GreyImage::new(width, height, greys)?, self.settings.resolution)?;
        let origin = first.map(|tile| tile as f64 * self.tile_side());
        map.with_origin(origin)?.with_mask(GreyImage::new(width, height, known)?)
    }

    fn drop_furthest_from(&mut self, point: [f64; 2]) {
        let here = self.tile_at(point);
        let mut indices = self.tiles.keys().copied().collect::<Vec<_>>();
        indices.sort_by_key(|index| (index[0] - here[0]).abs().max((index[1] - here[1]).abs()));
        for index in indices.iter().skip(self.settings.max_tiles) {
            self.tiles.remove(index);
        }
    }
}

impl std::fmt::Debug for Belief {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Belief({} tiles at {} m a cell)", self.tiles.len(), self.settings.resolution)
    }
}

#[cfg(test)]
mod tests {
    use viewcast_core::{Rig, View};

    use super::*;

    #[test]
    fn a_position_that_is_not_a_number_is_unknown() {
        let mut belief = Belief::new(&BeliefSettings::default()).unwrap();
        let image = GreyImage::new(640, 480, vec![200; 640 * 480]).unwrap();
        belief.fuse(&image, &Rig::default(), &View::new(-2.5, 0.0, 0.0, 0.0, 0.5)).unwrap();
        assert!(belief.at([0.0, 0.0]).is_some());
        assert_eq!([[f64::NAN, 0.0], [0.0, f64::NAN]].map(|position| belief.at(position)), [None; 2]);
    }
}
