//! What the rover knows of the ground round it: where it has seen that it is clear, and where it has seen obstacles.

mod bare;

use std::{collections::BTreeMap, f64::consts::TAU};

use viewcast_core::{GreyImage, Pointing, Pose, Rig, Transform};

use self::bare::Sight;
use super::DriveSettings;
use crate::{
    geometry::{distance, lerp, nearest_fraction},
    route::Obstacle,
};

/// Shares of the camera's height: a cell's width, and the ranges within which ground is taken to be clear, points are
/// trusted and cells are kept. An obstacle gives few points at the furthest, so their absence says nothing.
const CELL: f64 = 0.18;
const MAX_CLEAR_RANGE: f64 = 2.5;
const MAX_POINT_RANGE: f64 = 3.5;
const MAX_KEPT_RANGE: f64 = 20.0;
/// The ground round a point lies between these shares from it, in this many directions.
const SURROUNDINGS: [f64; 2] = [0.15, 0.7];
const DIRECTIONS: u32 = 8;
/// A raised point is taken for a hillside only if there is ground in this many of them.
const MIN_DIRECTIONS: u32 = 6;
/// A point may be a false match, and so may its neighbour.
const MIN_SIGHTINGS: u32 = 3;
/// Two points of level ground outweigh one of an obstacle, but only up to this many, since one may come later.
const MAX_LEVEL_POINTS: u32 = 20;
/// The route goes round ground that has shown no surface in this many frames from within this share of the range.
const MIN_BLANKS: u32 = 2;
const NEAR_SHARE: f64 = 0.6;
/// The share of an image's side, at each edge, in which stereo finds nothing.
const IMAGE_BORDER: f64 = 0.03;

pub(super) type Cell = [i64; 2];

#[derive(Default)]
struct Evidence {
    is_clear: bool,
    /// Whether it is clear with no surface found, since it is the ground that the rover started on, or continues that.
    is_trusted: bool,
    /// Whether stereo has found a surface in it, and the near frames in which it has not.
    is_measured: bool,
    blanks: u32,
    /// Points of an obstacle.
    sightings: u32,
    /// Points of level ground.
    level_points: u32,
}

impl Evidence {
    fn is_obstacle(&self) -> bool {
        let is_solid = self.sightings >= MIN_SIGHTINGS && 2 * self.sightings > self.level_points.min(MAX_LEVEL_POINTS);
        is_solid || (!self.is_clear && self.blanks >= MIN_BLANKS)
    }
}

/// What a point that is off the body's plane belongs to.
#[derive(PartialEq)]
enum Kind {
    Obstacle,
    Hillside,
    Unknown,
}

pub(super) struct GroundMap {
    given: Vec<Obstacle>,
    cells: BTreeMap<Cell, Evidence>,
    rig: Rig,
    obstacle_height: f64,
    max_slope: f64,
    avoids_blanks: bool,
}

impl GroundMap {
    pub fn new(given: Vec<Obstacle>, settings: &DriveSettings) -> Self {
        Self {
            given,
            cells: BTreeMap::new(),
            rig: settings.rig.clone(),
            obstacle_height: settings.obstacle_height,
            max_slope: settings.max_slope,
            avoids_blanks: settings.looks_ahead,
        }
    }

    pub fn cell_width(&self) -> f64 {
        CELL * self.rig.camera_height
    }

    pub fn centre(&self, cell: Cell) -> [f64; 2] {
        cell.map(|index| index as f64 * self.cell_width())
    }

    fn cell_at(&self, place: [f64; 2]) -> Cell {
        place.map(|metres| (metres / self.cell_width()).round() as i64)
    }

    /// Those whose centres lie within `radius` metres of a place.
    pub fn cells_round(&self, place: [f64; 2], radius: f64) -> Vec<Cell> {
        let [first, last] = [-radius, radius].map(|reach| self.cell_at(place.map(|metres| metres + reach)));
        let square = (first[0]..=last[0]).flat_map(|column| (first[1]..=last[1]).map(move |row| [column, row]));
        square.filter(|&cell| distance(self.centre(cell), place) <= radius).collect()
    }

    pub fn is_clear(&self, cell: Cell) -> bool {
        self.cells.get(&cell).is_some_and(|evidence| evidence.is_clear)
    }

    /// Takes these cells to be clear, with no surface found.
    pub fn trust(&mut self, cells: Vec<Cell>) {
        for cell in cells {
            let evidence = self.cells.entry(cell).or_default();
            evidence.is_clear = true;
            evidence.is_trusted = true;
        }
    }

    /// Whether both cameras would show a point of the ground that is `[ahead, left]` of the body, near enough to tell.
    pub fn shows(&self, pointing: Pointing, ground: [f64; 2]) -> bool {
        self.pixel_of(pointing, ground).is_some()
    }

    /// Where the left camera shows it, if so.
    fn pixel_of(&self, pointing: Pointing, [ahead, left]: [f64; 2]) -> Option<[usize; 2]> {
        let Rig { camera, baseline, camera_height, .. } = &self.rig;
        let body_from_camera = self.rig.body_from_camera(pointing);
        let [right, down, depth] = body_from_camera.inverse().apply([ahead, left, 0.0]);
        let pixel = |axis: usize, metres: f64| {
            let pixel = camera.centre()[axis] + camera.focal()[axis] * metres / depth;
            let share = pixel / [camera.width(), camera.height()][axis] as f64;
            (IMAGE_BORDER..1.0 - IMAGE_BORDER).contains(&share).then_some(pixel as usize)
        };
        let is_in_sight = depth > 0.0
            && ahead.hypot(left) <= self.max_clear_range()
            && pixel(0, right - baseline).is_some()
            && !self.rig.hides([0.0, 0.0, *camera_height], [ahead, left, 0.0], 0.0);
        Some([pixel(0, right)?, pixel(1, down)?]).filter(|_| is_in_sight)
    }

    /// A longer lens than the Athena rover's sees as well from further away.
    pub fn max_clear_range(&self) -> f64 {
        let magnification = self.rig.camera.focal()[0] / Rig::default().camera.focal()[0];
        MAX_CLEAR_RANGE * self.rig.camera_height * magnification.clamp(1.0, 4.0)
    }

    /// Takes in a frame's left image and its stereo points, which are in the body's frame.
    pub fn note(&mut self, image: &GreyImage, points: &[[f64; 3]], pointing: Pointing, pose: Pose) {
        let height = self.rig.camera_height;
        let world_from_body = Transform::from(pose);
        let max_range = self.max_clear_range() * MAX_POINT_RANGE / MAX_CLEAR_RANGE;

        for &point in points.iter().filter(|[x, y, _]| x.hypot(*y) < max_range) {
            let [x, y, z] = world_from_body.apply(point);
            let evidence = self.cells.entry(self.cell_at([x, y])).or_default();
            evidence.is_measured = true;
            evidence.level_points =
                evidence.level_points.saturating_add((z.abs() < 0.25 * self.obstacle_height).into());
        }

        // Where each point that is off the body's plane spoils the ground: under it, or where the sight of it went in.
        let mut doubtful = Vec::new();
        for &point @ [x, y, z] in points.iter().filter(|point| point[2].abs() > self.obstacle_height) {
            let place = [x, y].map(|metres| metres * height / (height - z.min(0.0)));
            if place[0].hypot(place[1]) >= max_range {
                continue;
            }
            let kind = self.classify(point, points);
            if kind == Kind::Obstacle {
                let [x, y, _] = world_from_body.apply([place[0], place[1], 0.0]);
                self.cells.entry(self.cell_at([x, y])).or_default().sightings += 1;
            }
            if kind == Kind::Obstacle || (kind == Kind::Unknown && z > 0.0) {
                doubtful.push((place, z.max(0.0)));
            }
        }

        let width = self.cell_width();
        let is_spoilt = |ground: [f64; 2]| {
            doubtful.iter().any(|&(place, z)| {
                let share = nearest_fraction([0.0; 2], ground, place);
                distance(lerp([0.0; 2], ground, share), place) < 0.75 * width && height * (1.0 - share) < z + width
            })
        };
        let sight = |cell: Cell| {
            let ground = in_body(pose, self.centre(cell));
            let pixel = self.pixel_of(pointing, ground).filter(|_| !is_spoilt(ground))?;
            let &Evidence { is_measured, is_trusted, .. } = self.cells.get(&cell).unwrap_or(&Evidence::default());
            Some((cell, Sight { grey: bare::grey_round(image, pixel), is_measured, is_trusted }))
        };
        let in_range = self.cells_round([pose.x, pose.y], self.max_clear_range());
        self.take_sights(&in_range.into_iter().filter_map(sight).collect(), pose);

        let is_near =
            |cell: &Cell| distance(cell.map(|index| index as f64 * width), [pose.x, pose.y]) < MAX_KEPT_RANGE * height;
        self.cells.retain(|cell, _| is_near(cell));
    }

    /// Of the cells that a frame shows with no obstacle in or before them.
    fn take_sights(&mut self, sights: &BTreeMap<Cell, Sight>, pose: Pose) {
        self.trust(bare::continuations(sights));
        for (&cell, sight) in sights {
            let is_near = self.avoids_blanks
                && distance(self.centre(cell), [pose.x, pose.y]) < NEAR_SHARE * self.max_clear_range();
            let evidence = self.cells.entry(cell).or_default();
            evidence.is_clear |= sight.is_measured || bare::is_gap(sights, cell);
            evidence.blanks += u32::from(is_near && !evidence.is_clear);
        }
    }

    /// An obstacle is a step that no allowed slope explains, or a bump or a pit with ground on opposite sides of it.
    fn classify(&self, [x, y, z]: [f64; 3], points: &[[f64; 3]]) -> Kind {
        let [nearest, furthest] = SURROUNDINGS.map(|share| share * self.rig.camera_height);
        // A bit for each direction in which there is any ground, and for each in which it is a step away.
        let mut any = 0u32;
        let mut beyond_step = 0u32;
        for other in points.iter().chain([&[0.0; 3]]) {
            let apart = distance([x, y], [other[0], other[1]]);
            // Ground is no further from the body's plane than the point, so a false match cannot stand for it.
            let step = (z - other[2].clamp(z.min(0.0), z.max(0.0))).abs();
            if step > self.obstacle_height + self.max_slope.tan() * apart {
                return Kind::Obstacle;
            }
            if (nearest..furthest).contains(&apart) {
                let turns = (other[1] - y).atan2(other[0] - x) / TAU + 1.0;
                let direction = 1 << ((turns * f64::from(DIRECTIONS)).round() as u32 % DIRECTIONS);
                any |= direction;
                beyond_step |= if step > self.obstacle_height { direction } else { 0 };
            }
        }

        if beyond_step & (beyond_step >> (DIRECTIONS / 2)) != 0 {
            Kind::Obstacle
        } else if any.count_ones() >= MIN_DIRECTIONS {
            Kind::Hillside
        } else {
            Kind::Unknown
        }
    }

    pub fn obstacles(&self) -> Vec<Obstacle> {
        let seen = self.cells.iter().filter(|(_, evidence)| evidence.is_obstacle());
        seen.map(|(&cell, _)| Obstacle::new(self.centre(cell), self.cell_width())).chain(self.given.clone()).collect()
    }
}

/// A place in the world, as metres ahead of the body and to its left.
pub(super) fn in_body(pose: Pose, [x, y]: [f64; 2]) -> [f64; 2] {
    let [ahead, left, _] = Transform::from(pose).inverse().apply([x, y, 0.0]);
    [ahead, left]
}
