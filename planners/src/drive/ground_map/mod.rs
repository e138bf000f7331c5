//! The drive's hazard map: a grid around the rover, built from stereo frames. It records which cells have been seen to
//! be clear and which hold obstacles. A "blank" cell is one that was in view but gave no stereo points.

mod classifier;
mod faint;
mod grid;
mod steep;
mod textureless;
mod view;

use std::{
    collections::BTreeMap,
    hash::{DefaultHasher, Hasher},
};

use viewcast_core::{Pose, Rig, Transform};
use viewcast_perception::odometry::surface_points;

pub(super) use self::grid::Cell;
use self::{
    classifier::{PointClass, PointClassifier},
    grid::{CellGrid, apply},
    textureless::VisibleCell,
    view::StereoView,
};
use super::DriveSettings;
use crate::{
    geometry::{distance, lerp, nearest_fraction},
    robot::Shot,
    route::Obstacle,
};

/// A cell's width, and the range beyond which cells are forgotten, in camera heights.
const CELL_WIDTH: f64 = 0.18;
const MAX_KEPT_RANGE: f64 = 20.0;
/// An obstacle needs this many points, since one may be a false match, and so may its neighbour.
const MIN_OBSTACLE_POINTS: u32 = 3;
/// Two level-ground points outweigh one obstacle point. At most this many level points count, since an obstacle may
/// arrive later.
const MAX_LEVEL_POINTS: u32 = 20;
/// The route avoids a cell that was blank in this many frames, taken within this fraction of the maximum range.
const MIN_BLANK_FRAMES: u32 = 2;
const BLANK_RANGE_FRACTION: f64 = 0.6;

#[derive(Clone, Copy, Default)]
struct Evidence {
    is_clear: bool,
    /// Whether the cell is clear without a measured surface: it is the ground at the start, or continues that ground.
    is_assumed_clear: bool,
    /// Whether stereo has found a surface in it.
    is_measured: bool,
    /// The number of close-range frames in which stereo found no surface in the cell.
    blank_frames: u32,
    obstacle_points: u32,
    level_points: u32,
    is_steep: bool,
}

impl Evidence {
    fn is_solid(&self) -> bool {
        self.obstacle_points >= MIN_OBSTACLE_POINTS
            && 2 * self.obstacle_points > self.level_points.min(MAX_LEVEL_POINTS)
    }

    fn is_blank(&self) -> bool {
        !self.is_clear && self.blank_frames >= MIN_BLANK_FRAMES
    }
}

/// Something that hides the ground under it and behind it, in the body's frame.
struct Occluder {
    position: [f64; 2],
    height: f64,
}

pub(super) struct GroundMap {
    pub grid: CellGrid,
    pub view: StereoView,
    classifier: PointClassifier,
    cells: BTreeMap<Cell, Evidence>,
    given_obstacles: Vec<Obstacle>,
    looks_ahead: bool,
    kept_range: f64,
    /// Of each camera's last frame.
    last_image_hashes: BTreeMap<Option<usize>, u64>,
}

impl GroundMap {
    pub fn new(given_obstacles: Vec<Obstacle>, settings: &DriveSettings) -> Self {
        Self {
            grid: CellGrid::new(CELL_WIDTH * settings.rig.camera_height),
            view: StereoView::new(settings),
            classifier: PointClassifier::new(settings),
            cells: BTreeMap::new(),
            given_obstacles,
            looks_ahead: settings.looks_ahead,
            kept_range: MAX_KEPT_RANGE * settings.rig.camera_height,
            last_image_hashes: BTreeMap::new(),
        }
    }

    pub fn is_clear(&self, cell: Cell) -> bool {
        self.cells.get(&cell).is_some_and(|evidence| evidence.is_clear)
    }

    /// The obstacles and the blank cells that have been seen, and then the obstacles that the mission gave.
    pub fn obstacles(&self) -> Vec<Obstacle> {
        self.obstacles_where(|evidence| evidence.is_solid() || evidence.is_blank())
    }

    /// The same without the blank cells, which may yet prove to be clear from nearer by.
    pub fn solid_obstacles(&self) -> Vec<Obstacle> {
        self.obstacles_where(Evidence::is_solid)
    }

    fn obstacles_where(&self, is_obstacle: impl Fn(&Evidence) -> bool) -> Vec<Obstacle> {
        self.discs_where(is_obstacle).chain(self.given_obstacles.iter().copied()).collect()
    }

    fn discs_where(&self, is_chosen: impl Fn(&Evidence) -> bool) -> impl Iterator<Item = Obstacle> {
        let cells = self.cells.iter().filter(move |(_, evidence)| is_chosen(evidence));
        cells.map(|(&cell, _)| Obstacle::new(self.grid.centre(cell), self.grid.cell_width))
    }

    /// Marks cells as clear, though no surface has been found in them.
    pub fn assume_clear(&mut self, cells: Vec<Cell>) {
        for cell in cells {
            let evidence = self.cells.entry(cell).or_default();
            evidence.is_clear = true;
            evidence.is_assumed_clear = true;
        }
    }

    /// Applies a correction of the pose to all that has been seen. The mission's obstacles stay where they are.
    pub fn shift(&mut self, new_from_old: Transform) {
        self.grid.shift(new_from_old);
    }

    /// Updates the map from a frame, and from any points that the odometer saw in it, which are in the body's frame.
    /// Returns them with the frame's own stereo points.
    pub fn add_frame(&mut self, shot: &Shot, mut points: Vec<[f64; 3]>, pose: Pose) -> Vec<[f64; 3]> {
        let is_frozen = self.check_frozen(shot);
        let has_depth = shot.frame.right.is_some() || !points.is_empty();
        if is_frozen || !has_depth {
            return Vec::new();
        }

        // The top of a near obstacle is seen against ground that lies well beyond it.
        let max_range = 2.0 * self.view.max_range();
        points.extend(surface_points(self.view.rig(shot.camera), &shot.frame, shot.pointing, max_range));

        self.add_surface(&points, pose);
        let occluders = self.add_obstacles(&points, shot.camera, pose);
        let visible = self.visible_cells(shot, &occluders, pose);
        if !textureless::is_stereo_blind(&shot.frame, &visible, points.len()) {
            self.assume_clear(textureless::grow_assumed_clear(&visible));
            if self.looks_ahead {
                self.confirm_faint_ground(shot, &points, &visible, pose);
            }
        }
        self.mark_clear(&visible, pose);

        self.cells.retain(|&cell, _| distance(self.grid.centre(cell), [pose.x, pose.y]) < self.kept_range);
        points
    }

    /// Records a hash of the frame, and returns whether the frame repeats its camera's previous one.
    fn check_frozen(&mut self, Shot { frame, camera, .. }: &Shot) -> bool {
        let mut hasher = DefaultHasher::new();
        hasher.write(frame.left.pixels());
        let hash = hasher.finish();
        let is_repeat = self.last_image_hashes.insert(*camera, hash) == Some(hash);
        // A noiseless view of blank ground repeats too, but it is the same in both cameras.
        is_repeat && frame.right.as_ref() != Some(&frame.left)
    }

    fn add_surface(&mut self, points: &[[f64; 3]], pose: Pose) {
        let world_from_body = Transform::from(pose);
        for &point in points.iter().filter(|[x, y, _]| x.hypot(*y) < self.view.max_point_range()) {
            let [x, y, z] = world_from_body.apply(point);
            let evidence = self.cells.entry(self.grid.cell_at([x, y])).or_default();
            evidence.is_measured = true;
            if z.abs() < 0.25 * self.classifier.obstacle_height {
                evidence.level_points = evidence.level_points.saturating_add(1);
            }
        }
    }

    /// Counts the points of obstacles, and returns everything that may hide ground.
    fn add_obstacles(&mut self, points: &[[f64; 3]], camera: Option<usize>, pose: Pose) -> Vec<Occluder> {
        let &Rig { camera_position, camera_height, .. } = self.view.rig(camera);
        let world_from_body = Transform::from(pose);
        let mut occluders = Vec::new();
        for &point @ [x, y, z] in points.iter().filter(|point| point[2].abs() > self.classifier.obstacle_height) {
            // A point in a pit is placed where the line of sight to it crosses the body's plane.
            let position = lerp(camera_position, [x, y], camera_height / (camera_height - z.min(0.0)));
            if position[0].hypot(position[1]) >= self.view.max_point_range() {
                continue;
            }

            let class = self.classifier.classify(point, points);
            if class == PointClass::Obstacle {
                let cell = self.grid.cell_at(apply(&world_from_body, position));
                self.cells.entry(cell).or_default().obstacle_points += 1;
            }
            if class == PointClass::Obstacle || (class == PointClass::Unknown && z > 0.0) {
                occluders.push(Occluder { position, height: z.max(0.0) });
            }
        }
        occluders
    }

    /// The cells that a frame shows with no obstacle in them or in front of them.
    fn visible_cells(&self, shot: &Shot, occluders: &[Occluder], pose: Pose) -> BTreeMap<Cell, VisibleCell> {
        let width = self.grid.cell_width;
        let &Rig { camera_position, camera_height, .. } = self.view.rig(shot.camera);
        let hides = |occluder: &Occluder, ground: [f64; 2]| {
            let fraction = nearest_fraction(camera_position, ground, occluder.position);
            let ray_offset = distance(lerp(camera_position, ground, fraction), occluder.position);
            let ray_height = camera_height * (1.0 - fraction);
            ray_offset < 0.75 * width && ray_height < occluder.height + width
        };

        let mut visible = BTreeMap::new();
        for cell in self.grid.cells_within([pose.x, pose.y], self.view.max_range()) {
            let ground = in_body_frame(pose, self.grid.centre(cell));
            if let Some(pixel) = self.view.pixel_of(shot.camera, shot.pointing, ground)
                && !occluders.iter().any(|occluder| hides(occluder, ground))
            {
                let Evidence { is_measured, is_assumed_clear, .. } = self.cells.get(&cell).copied().unwrap_or_default();
                let (grey, contrast) = textureless::grey_and_contrast(&shot.frame.left, pixel);
                visible.insert(cell, VisibleCell { grey, contrast, is_measured, is_assumed_clear });
            }
        }
        visible
    }

    /// Marks the visible cells that are clear, and increments `blank_frames` of the near cells that are not.
    fn mark_clear(&mut self, visible: &BTreeMap<Cell, VisibleCell>, pose: Pose) {
        let blank_range = BLANK_RANGE_FRACTION * self.view.max_range();
        for (&cell, seen) in visible {
            let is_near = distance(self.grid.centre(cell), [pose.x, pose.y]) < blank_range;
            let evidence = self.cells.entry(cell).or_default();
            evidence.is_clear |= seen.is_measured || textureless::is_gap(visible, cell);
            if self.looks_ahead && is_near && !evidence.is_clear {
                evidence.blank_frames += 1;
            }
        }
    }
}

/// A point in the world, as metres ahead of a body at `pose` and to its left.
pub(super) fn in_body_frame(pose: Pose, point: [f64; 2]) -> [f64; 2] {
    apply(&Transform::from(pose).inverse(), point)
}
