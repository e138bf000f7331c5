//! Computes J_V, the number of landmarks that a view sees. Landmarks are the FAST corners of the map itself.
//!
//! Corners are found on every mip level, so the score does not depend on the map's resolution. They are found a tile at
//! a time when first needed, so the cost does not depend on the map's size.

mod occluded;

use std::{
    collections::{BTreeSet, HashMap},
    ops::Range,
};

use rayon::prelude::*;
use viewcast_shaders::{
    constants::{LANDMARK_TILE_SIDE, MARGIN},
    layouts::{LandmarkJob, LandmarkQuery},
};

use self::occluded::VisibleGround;
use super::{
    backends::SharedRenderer,
    cpu,
    frustum::{Affine, Frustum},
    pose::{CameraPose, by_renderer},
    pyramid::{Region, on_level},
    scene::Scene,
};
use crate::{Engine, error::Result};

const TILE_SIDE: usize = LANDMARK_TILE_SIDE as usize;
/// A landmark is seen while a pixel's footprint is at most this many of its level's cells across.
const MAX_FOOTPRINT: f64 = 1.5;
/// The maximum number of landmarks in one call to the backend, which bounds its memory.
const MAX_POINTS_PER_CALL: usize = 1 << 20;

/// Views whose depths are held at once.
const DEPTH_IMAGES_PER_BATCH: usize = 32;

/// A level, and a tile's column and row on it.
type Tile = (usize, [usize; 2]);

/// A cache of the map's corners.
#[derive(Default)]
pub(crate) struct Landmarks {
    /// The corners of each tile that has been searched, as x | y << 16 within the tile.
    tiles: HashMap<Tile, Vec<u32>>,
}

impl Landmarks {
    pub fn count(
        &mut self,
        engine: &Engine,
        scene: &Scene,
        stages: &mut SharedRenderer<'_>,
        poses: &[CameraPose],
    ) -> Result<Vec<u32>> {
        by_renderer(scene, poses, |poses, is_flat| {
            if is_flat {
                self.count_on_plane(engine, scene, stages, poses)
            } else {
                self.count_on_relief(engine, scene, stages, poses)
            }
        })
    }

    fn count_on_relief(
        &mut self,
        engine: &Engine,
        scene: &Scene,
        stages: &mut SharedRenderer<'_>,
        poses: &[CameraPose],
    ) -> Result<Vec<u32>> {
        let mut counts = Vec::with_capacity(poses.len());
        for poses in poses.chunks(DEPTH_IMAGES_PER_BATCH.max(engine.threads())) {
            let depths = stages.depths(poses)?;
            let grounds: Vec<_> =
                poses.iter().zip(depths).map(|(pose, depths)| VisibleGround::new(scene, pose, depths)).collect();
            let tiles: Vec<Vec<Tile>> = engine.pool.install(|| grounds.par_iter().map(VisibleGround::tiles).collect());
            self.find(scene, stages, tiles.iter().flatten().copied().collect::<BTreeSet<_>>().into_iter())?;

            let count = |(ground, tiles): (&VisibleGround<'_>, &Vec<Tile>)| -> u32 {
                tiles.iter().map(|tile| ground.count(*tile, &self.tiles[tile])).sum()
            };
            engine.pool.install(|| counts.par_extend(grounds.par_iter().zip(&tiles).map(count)));
        }
        Ok(counts)
    }

    fn count_on_plane(
        &mut self,
        engine: &Engine,
        scene: &Scene,
        stages: &mut SharedRenderer<'_>,
        poses: &[CameraPose],
    ) -> Result<Vec<u32>> {
        let mut requests: Vec<(Tile, usize, [[f32; 3]; 5])> = Vec::new();
        for (view, pose) in poses.iter().enumerate() {
            for region in (0..scene.pyramid.levels.len()).filter_map(|level| VisibleRegion::new(scene, pose, level)) {
                requests.extend(region.tiles().map(|tile| (tile, view, region.sides_within(tile))));
            }
        }
        requests.sort_by_key(|&(tile, ..)| tile);
        let mut tiles = requests.chunk_by(|a, b| a.0 == b.0).peekable();
        self.find(scene, stages, tiles.clone().map(|tile_requests| tile_requests[0].0))?;

        let mut counts = vec![0; poses.len()];
        let max_points = MAX_POINTS_PER_CALL.min(engine.budget.buffer_bytes / 4);
        while tiles.peek().is_some() {
            let mut points = Vec::new();
            let mut queries = Vec::new();
            let mut views = Vec::new();
            while let Some(tile_requests) = tiles.next_if(|_| points.len() < max_points) {
                let found = &self.tiles[&tile_requests[0].0];
                let first = points.len() as u32;
                let count = found.len() as u32;
                points.extend_from_slice(found);
                for &(_, view, sides) in tile_requests.iter().filter(|_| count > 0) {
                    queries.push(LandmarkQuery { sides, first, count });
                    views.push(view);
                }
            }

            let seen = match &scene.lens_mask {
                None => stages.count_landmarks(points.into(), &queries)?,
                // The kernels handle only straight edges, and a lens's mask is curved.
                Some(lens_mask) => engine.pool.install(|| {
                    let points_of = |query: &LandmarkQuery| &points[query.first as usize..][..query.count as usize];
                    queries
                        .par_iter()
                        .map(|query| lens_mask.count(scene.params.size, points_of(query), &query.sides))
                        .collect()
                }),
            };

            for (view, seen) in views.into_iter().zip(seen) {
                counts[view] += seen;
            }
        }
        Ok(counts)
    }

    /// Drops the cached tiles whose corners a change to the map can affect.
    pub fn forget(&mut self, changed: &Region) {
        self.tiles.retain(|&(level, tile_index), _| {
            let is_near = |(cells, tile): (Range<usize>, usize)| {
                cells.start < (tile + 1) * TILE_SIDE + cpu::CORNER_RADIUS as usize
                    && tile * TILE_SIDE < cells.end + cpu::CORNER_RADIUS as usize
            };
            !on_level(changed, level).into_iter().zip(tile_index).all(is_near)
        });
    }

    /// Finds the corners of those tiles that are not cached.
    fn find(
        &mut self,
        scene: &Scene,
        stages: &mut SharedRenderer<'_>,
        tiles: impl Iterator<Item = Tile>,
    ) -> Result<()> {
        let missing: Vec<Tile> = tiles.filter(|tile| !self.tiles.contains_key(tile)).collect();
        let job = |&(level, tile_index): &Tile| LandmarkJob {
            first: tile_index.map(|index| (index * TILE_SIDE) as u32),
            cells: scene.pyramid.levels[level].brightness.size().map(|side| side as u32),
            level: level as u32,
            padding: 0,
        };
        let corners = stages.find_landmarks(&missing.iter().map(job).collect::<Vec<_>>())?;
        self.tiles.extend(missing.into_iter().zip(corners));
        Ok(())
    }
}

/// The quadrilateral of one level whose landmarks a view sees.
struct VisibleRegion {
    level: usize,
    /// The half-planes of the image's four margins and of the maximum depth. None is negative inside.
    sides: [Affine; 5],
    /// The first and last tile along each axis.
    tiles: [[usize; 2]; 2],
}

impl VisibleRegion {
    fn new(scene: &Scene, pose: &CameraPose, level: usize) -> Option<Self> {
        let [fx, fy] = scene.camera.focal();
        let [cx, cy] = scene.camera.centre();
        let [sin, cos] = pose.tilt;
        let frustum = Frustum::new(scene, pose, level);
        let Frustum { camera, height, ahead, aside, .. } = frustum;

        let margin = f64::from(MARGIN);
        let left = (margin - cx) / fx;
        let right = (scene.camera.width() as f64 - 1.0 - margin - cx) / fx;
        let top = (margin - cy) / fy;
        let bottom = (scene.camera.height() as f64 - 1.0 - margin - cy) / fy;

        // At depth z a pixel covers z^3 / (height fx fy) cells.
        let max_depth = (MAX_FOOTPRINT.powi(2) * height * fx * fy).cbrt();
        let [upper, lower] = [top, bottom].map(|ray| sin + ray * cos);
        if left > right || top > bottom || upper.max(lower) * max_depth < height {
            return None;
        }

        let [a, b, c, d] = frustum.sides([left, right], [top, bottom]);
        let sides = [a, b, c, d, frustum.nearer_than(max_depth)];
        let ends = [(top, upper), (bottom, lower)].map(|(ray, descent)| {
            if descent * max_depth < height {
                ((height / max_depth - sin) / cos, max_depth)
            } else {
                (ray, height / descent)
            }
        });

        let size = scene.pyramid.levels[level].brightness.size();
        let tiles = [0, 1].map(|axis| {
            let corners = ends.into_iter().flat_map(|(ray, depth)| {
                [left, right].map(|side| camera[axis] + depth * ((cos - ray * sin) * ahead[axis] + side * aside[axis]))
            });
            let (low, high) = corners.fold((f64::MAX, f64::MIN), |(low, high), at| (low.min(at), high.max(at)));
            let low = low.max(0.0);
            let high = high.min(size[axis] as f64 - 1.0);
            (low <= high).then_some([low as usize / TILE_SIDE, high as usize / TILE_SIDE])
        });
        Some(Self { level, sides, tiles: [tiles[0]?, tiles[1]?] })
    }

    fn tiles(&self) -> impl Iterator<Item = Tile> {
        let [[left, right], [top, bottom]] = self.tiles;
        let level = self.level;
        (top..=bottom).flat_map(move |y| (left..=right).map(move |x| (level, [x, y])))
    }

    /// The sides relative to the tile's own corner, where f32 is precise enough.
    fn sides_within(&self, (_, tile_index): Tile) -> [[f32; 3]; 5] {
        let [x, y] = tile_index.map(|index| (index * TILE_SIDE) as f64);
        self.sides.map(|[a, b, c]| [a, b, c + a * x + b * y].map(|value| value as f32))
    }
}
